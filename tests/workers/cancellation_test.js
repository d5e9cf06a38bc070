import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  CONCURRENT_TASKS,
  KINDS,
  nameOf,
  TASKS,
  withPool,
} from "../support/pools.js";
import { range } from "../support/threads.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`a WorkerPool's cancelled task, with ${kind}`, () => {
    test("is told, by its signal and in a busy loop", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, reached }) => {
        const name = await pool.run("name");
        for (const [i, task] of ["listen", "spin"].entries()) {
          const stop = new AbortController();
          const call = pool.run(task, null, { signal: stop.signal });
          await reached(0, i + 1);
          stop.abort("enough");
          assertEquals(await call.catch((reason) => reason), "enough");
          await reached(2, i + 1);
        }
        assertEquals(await pool.run("name"), name);
      }));

    test("has its worker replaced if it goes on", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, reached, errors }) => {
        const name = await pool.run("name");
        const stop = new AbortController();
        const call = nameOf(pool.run("hold", null, { signal: stop.signal }));
        await reached(0);
        stop.abort();
        assertEquals(await call, "AbortError");
        assert(await pool.run("name") !== name);
        assertEquals(errors, []);
      }));

    test("lets its neighbours finish if it goes on", () =>
      withPool(
        workerOf(CONCURRENT_TASKS),
        {},
        async ({ pool, reached, release, errors }) => {
          const stop = new AbortController();
          const stuck = nameOf(pool.run("sleep", null, stop));
          const neighbours = [pool.run("wait"), pool.run("wait")];
          await reached(0, 3);
          stop.abort();
          // One neighbour even blocks the thread, for longer than the grace.
          neighbours.push(pool.run("block"));
          await delay(1600);
          const next = pool.run("name");
          release();
          const names = new Set(await Promise.all(neighbours));
          assertEquals([await stuck, names.size], ["AbortError", 1]);
          assertEquals([names.has(await next), errors], [false, []]);
        },
      ));

    test("is stopped with its neighbours if it blocks", () =>
      withPool(workerOf(CONCURRENT_TASKS), {}, async ({ pool, reached }) => {
        for (const [i, task] of ["block", "awaitThenBlock"].entries()) {
          const stop = new AbortController();
          const neighbour = pool.run("sleep");
          nameOf(pool.run(task, null, stop));
          await reached(0, 2 * i + 2);
          stop.abort();
          await assertRejects(() => neighbour, WorkerDiedError, "went on");
        }
      }));

    test("has its worker replaced while the caller makes only quick blocking calls", () =>
      withPool(
        workerOf(TASKS),
        { workers: 2 },
        async ({ pool, words, reached }) => {
          await pool.broadcast("echo");
          const stop = new AbortController();
          nameOf(pool.run("never", null, stop));
          await reached(0);
          stop.abort();
          // Only the replacement can run the second of these.
          const counted = pool.broadcast("count", 3);
          while (Atomics.load(words, 3) < 2) pool.runSync("echo");
          await counted;
        },
      ));
  });
}

describe("a WorkerPool's cancelled task", () => {
  test("costs no worker if a generator blocks beside it", () =>
    withPool(CONCURRENT_TASKS, {}, async ({ pool, reached, release }) => {
      const stop = new AbortController();
      nameOf(pool.run("listen", null, stop));
      const item = pool.stream("blockThenYield").next();
      await reached(0, 2);
      stop.abort();
      await delay(5600);
      release();
      assertEquals((await item).done, false);
    }));

  test("costs no worker if it listens, also among thousands", () =>
    withPool(CONCURRENT_TASKS, {}, async ({ pool, reached, errors }) => {
      const stops = [new AbortController(), new AbortController()];
      const calls = range(16_000).map((i) =>
        nameOf(pool.run("listen", null, stops[i % 2]))
      );
      await reached(0, 16_000);
      for (const [i, stop] of stops.entries()) {
        stop.abort();
        await reached(2, 8000 * (i + 1));
      }
      assertEquals([...new Set(await Promise.all(calls)), ...errors], [
        "AbortError",
      ]);
    }));
});

describe("a WorkerPool's calls that share a signal", () => {
  test("start no task that was waiting when it aborted", () =>
    withPool(TASKS, {}, async ({ pool, words, reached }) => {
      const stop = new AbortController();
      const calls = range(200).map(() => nameOf(pool.run("spin", null, stop)));
      await reached(0);
      // After each withdrawal, the worker has the time to end its task and take the next.
      const { exchange } = Atomics;
      Atomics.exchange = (...args) => {
        Atomics.exchange = exchange;
        const found = exchange(...args);
        Atomics.wait(words, 0, 1, 200);
        return found;
      };
      stop.abort();
      await Promise.all(calls);
      await pool.run("echo");
      assertEquals(words[0], 1);
    }));
});
