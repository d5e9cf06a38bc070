import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { CONCURRENT_TASKS, withModule, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("WorkerPool.serve", () => {
  test("runs as many tasks at once as the worker's concurrency", () =>
    withModule(
      `let now = 0, most = 0;
      await WorkerPool.serve({ async enter() {
        most = Math.max(most, ++now);
        while (most < 3) await new Promise((resolve) => setTimeout(resolve, 1));
        await new Promise((resolve) => setTimeout(resolve, 1));
        return now--, most;
      } }, { concurrency: 3 });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          assertEquals(
            await Promise.all(range(30).map(() => pool.run("enter"))),
            Array(30).fill(3),
          );
        }),
    ));

  test("has workers take one task each before any takes two", () =>
    withPool(CONCURRENT_TASKS, { workers: 4 }, async (tools) => {
      const { pool, words, reached, release } = tools;
      await pool.broadcast("name");
      for (const _ of range(5)) {
        words.fill(0);
        const calls = range(4).map(() => pool.run("awaitThenBlock"));
        await reached(0, 4);
        release();
        assertEquals((await Promise.all(calls)).sort(), [0, 1, 2, 3]);
      }
    }));

  test("reads no getter of its tasks, until a call names it", () =>
    withModule(
      `let reads = 0;
      await WorkerPool.serve({
        get config() { reads++; throw new Error("unset"); },
        get lazy() { return () => 1; },
        reads: () => reads,
      });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          assertEquals([await pool.run("reads"), await pool.run("lazy")], [
            0,
            1,
          ]);
          await assertRejects(() => pool.run("config"), TypeError, "are reads");
        }),
    ));
});
