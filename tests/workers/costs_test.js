import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  nameOf,
  runMain,
  withFeatures,
  withModule,
  withPool,
} from "../support/pools.js";
import { ROOT } from "../support/project.js";
import { range } from "../support/threads.js";

/** How often `work` calls the method `name` of `object`. */
async function countCalls(object, name, work) {
  const original = object[name];
  let count = 0;
  object[name] = function (...args) {
    count++;
    return original.apply(this, args);
  };
  try {
    await work();
  } finally {
    object[name] = original;
  }
  return count;
}

describe("a WorkerPool's costs", () => {
  test("include no failing allocation for buffers that move together", () =>
    withFeatures({}, async ({ pool }) => {
      const count = await countCalls(
        ArrayBuffer.prototype,
        "transfer",
        async () => {
          for (const length of [16, 65_536]) {
            const list = [new ArrayBuffer(length), new ArrayBuffer(length)];
            const copy = await pool.run(
              "echo",
              WorkerPool.transfer(list, list),
            );
            assertEquals([list[1].byteLength, copy[1].byteLength], [
              0,
              length,
            ]);
          }
        },
      );
      assertEquals(count, 0);
    }));

  test("include no walk of the tasks, for its counts", () =>
    withFeatures({}, async ({ pool, reached }) => {
      using worker = await pool.reserve();
      for (const _ of range(10_000)) nameOf(worker.run("hold"));
      await reached(0);
      const read = () => [pool.size, pool.running, pool.liveWorkers];
      assertEquals(read(), [9999, 1, 1]);
      const original = Atomics.load;
      let loads = 0;
      Atomics.load = (...args) => {
        loads++;
        return original(...args);
      };
      read();
      Atomics.load = original;
      assert(loads < 15, `${loads} loads`);
    }));

  test("include no look at every waiting stream, when one may go on", () =>
    withModule(
      `import { Claims } from "${pathToFileURL(ROOT)}workers/protocol/mod.ts";
      const { creditOf } = Claims.prototype;
      let looks = 0;
      Claims.prototype.creditOf = function (id) {
        looks++;
        return creditOf.call(this, id);
      };
      await WorkerPool.serve({
        *endless() { for (let n = 0;; n++) yield n; },
        looks: () => looks,
      }, { concurrency: 2000 });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          const open = () => pool.stream("endless", null, { window: 1 });
          const streams = range(1000).map(open);
          // Together they overflow the ring that names the streams with new credit.
          for (const n of range(3)) {
            const steps = await Promise.all(streams.map((it) => it.next()));
            assert(steps.every(({ value }) => value === n));
          }
          await delay(200);
          const before = await pool.run("looks");
          for (const _ of range(50)) {
            await streams[0].next();
            await delay(2);
          }
          // A spin takes up to 130 looks, and a walk of the streams 1,000.
          const looks = await pool.run("looks") - before;
          assert(looks < 50 * 200, `${looks} looks`);
        }),
    ));
});

if (globalThis.Deno) {
  test("serve leaves V8 its fast path for the promises of tasks", async () => {
    const program = `const pool = new WorkerPool(TASKS, { workers: 1 });
      await pool.run("echo", 1);
      Array.prototype.constructor = Array;
      await pool.close();`;
    const { stdout } = await runMain(
      program,
      "--v8-flags=--trace-protector-invalidation",
    );
    // The first shows that the flag works.
    const named = ["ArraySpecies", "Promise"].map((it) => stdout.includes(it));
    assertEquals(named, [true, false], stdout);
  });
}
