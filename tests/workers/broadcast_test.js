import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { KINDS, nameOf, TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`WorkerPool.broadcast, with ${kind}`, () => {
    test("goes to each worker, ahead of waiting tasks", () =>
      withPool(
        workerOf(TASKS),
        { workers: 2 },
        async ({ pool, reached, release }) => {
          const held = [pool.run("hold"), pool.run("hold")];
          await reached(0, 2);
          const settings = range(20).map(() => pool.run("get"));
          const names = pool.broadcast("set", "new");
          release();
          assertEquals(
            new Set(await Promise.all(settings)),
            new Set(["new"]),
          );
          assertEquals(new Set(await names).size, 2);
          await Promise.all(held);
        },
      ));

    test("goes to the worker that replaces one", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, reached }) => {
        const stop = new AbortController();
        const stuck = nameOf(
          pool.run("never", null, { signal: stop.signal }),
        );
        await reached(0);
        const results = pool.broadcast("echo", 1);
        stop.abort();
        assertEquals([await stuck, await results], ["AbortError", [1]]);
      }));
  });
}
