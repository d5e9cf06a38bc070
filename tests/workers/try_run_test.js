import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { CONCURRENT_TASKS, nameOf, TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("WorkerPool.tryRun", () => {
  test("sheds load, and frees the place of a cancelled task, which never runs", () =>
    withPool(
      TASKS,
      { capacity: 2 },
      async ({ pool, words, reached, release }) => {
        const held = pool.run("hold");
        await reached(0);
        const live = pool.tryRun("echo", 1);
        // More than its queue holds.
        for (let i = 0; i < 3000; i++) {
          const stop = new AbortController();
          const call = nameOf(
            pool.tryRun("count", 3, { signal: stop.signal }),
          );
          assertEquals([pool.size, pool.tryRun("echo")], [2, undefined]);
          stop.abort();
          assertEquals([pool.size, await call], [1, "AbortError"]);
        }
        const late = [pool.tryRun("echo", 2), pool.run("echo", 3)];
        release();
        assertEquals(await Promise.all([held, live, ...late]), [
          "held",
          1,
          2,
          3,
        ]);
        assertEquals([words[3], pool.size], [0, 0]);
      },
    ));

  test("counts idle workers as room for a task", () =>
    withPool(TASKS, { workers: 4, capacity: 1 }, async ({ pool, release }) => {
      await pool.broadcast("echo");
      const calls = range(8).map(() => pool.tryRun("hold")).filter(Boolean);
      assertEquals([calls.length, pool.size], [5, 1]);
      release();
      await Promise.all(calls);
    }));

  test("asks the workers for their counts, and not each call", () =>
    withPool(CONCURRENT_TASKS, { capacity: 1 }, async ({ pool, reached }) => {
      for (const _ of range(17_000)) pool.run("sleep").catch(() => {});
      await reached(0, 16_384);
      const { load } = Atomics;
      let loads = 0;
      Atomics.load = (words, at) => (loads++, load(words, at));
      const outcome = [pool.size, pool.tryRun("name")];
      Atomics.load = load;
      assertEquals([...outcome, loads < 30], [616, undefined, true]);
    }));
});
