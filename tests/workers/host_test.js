import {
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { runMain, TASKS } from "../support/pools.js";

describe("a WorkerPool and its host", () => {
  test("refuses bad options, and serve outside a pool", async () => {
    for (
      const [worker, options, Class, text] of [
        ["./tasks.ts", {}, TypeError, "import.meta.url"],
        [undefined, {}, TypeError, "worker must be a URL"],
        [() => ({}), {}, TypeError, "must be a Worker"],
        [TASKS, { workers: 0 }, RangeError, "workers"],
        [TASKS, { capacity: 1.5 }, RangeError, "capacity"],
        [TASKS, { onError: 1 }, TypeError, "onError"],
        [TASKS, { data: () => {} }, TypeError, "data cannot be posted"],
      ]
    ) assertThrows(() => new WorkerPool(worker, options), Class, text);
    await assertRejects(
      () => WorkerPool.serve({ f() {} }),
      TypeError,
      "not started by a WorkerPool",
    );
  });

  test("says so on a host with no threads", async () => {
    const { stderr } = await runMain(`delete globalThis.Worker;
      process.getBuiltinModule = undefined;
      new WorkerPool(TASKS);`);
    assertStringIncludes(stderr, "this host has no threads");
  });

  test("keeps the process alive for a call, and not once it is idle", async () => {
    const { code, stdout } = await runMain(
      `new WorkerPool(TASKS).run("later", 300).then(console.log);`,
    );
    assertEquals([code, stdout], [0, "300\n"]);
  });

  // Bun has no limit on a worker's heap.
  if (process.versions.deno) {
    test("rejects the call of a task that runs out of heap", async () => {
      const { stdout, stderr } = await runMain(
        `const pool = new WorkerPool(TASKS, { workers: 1 });
        for (const [call, ms] of [["run", 0], ["broadcast", 5]]) {
          console.log(await pool[call]("fillHeap", ms).catch(({ name }) => name));
        }
        console.log(await pool.run("echo", 1));`,
        "--v8-flags=--max-old-space-size=100",
      );
      assertEquals(stdout, "WorkerDiedError\nWorkerDiedError\n1\n", stderr);
    });
  }
});
