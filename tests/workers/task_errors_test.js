import { assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { basename } from "node:path";
import process from "node:process";
import { test } from "../support/deadline.js";
import { TASKS, withFeatures, withPool } from "../support/pools.js";

describe("an error from a WorkerPool's task", () => {
  test("has the frames of whoever reads or awaits it", () =>
    withFeatures({}, async ({ pool }) => {
      const callers = {
        async streamReader() {
          for await (const _ of pool.stream("failing")) continue;
        },
        async lateStreamReader() {
          for await (const _ of pool.stream("failing")) {
            await pool.run("echo");
          }
        },
        async mapReader() {
          for await (const _ of pool.map("fail", [1])) continue;
        },
        async broadcaster() {
          return [await pool.broadcast("fail")];
        },
        async trackingCaller() {
          return [await pool.run("fail", 0, { onDropped() {} })];
        },
      };
      for (const [name, caller] of Object.entries(callers)) {
        const { stack } = await assertRejects(caller, RangeError);
        const [, callersPart] = stack.split(
          /feature_tasks\.js(?!.*feature_)/s,
        );
        assertStringIncludes(stack, "feature_tasks.js");
        // Bun does not look behind a promise that follows another.
        if (process.versions.bun && !name.endsWith("Reader")) continue;
        assertStringIncludes(callersPart, name);
      }
    }));

  test("has a stack that goes on with the caller's frames", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      function blockingCaller() {
        return [pool.runSync("fail")];
      }
      async function awaitingCaller() {
        return [await pool.run("fail")];
      }
      const errors = [
        [assertThrows(blockingCaller), "blockingCaller"],
        [await assertRejects(awaitingCaller), "awaitingCaller"],
      ];
      // Bun does not look behind a promise that follows another.
      if (process.versions.bun) errors.pop();
      for (const [{ stack }, caller] of errors) {
        const tasksFile = basename(TASKS.pathname);
        assertStringIncludes(stack, tasksFile);
        assertStringIncludes(stack.split(tasksFile).at(-1), caller);
      }
    }));
});
