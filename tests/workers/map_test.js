import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue, QueueClosedError, WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { TASKS, withPool } from "../support/pools.js";
import { range, turn } from "../support/threads.js";

describe("WorkerPool.map", () => {
  function counted(items) {
    const log = { taken: 0, isClosed: false };
    log.inputs = (function* () {
      try {
        for (const item of items) yield (log.taken++, item);
      } finally {
        log.isClosed = true;
      }
    })();
    return log;
  }

  test("keeps the order, or gives what is ready", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      assertEquals(
        await Array.fromAsync(pool.map("echo", range(3000))),
        range(3000),
      );
      assertEquals(await Array.fromAsync(pool.map("later", [30, 1, 2])), [
        30,
        1,
        2,
      ]);
      assertEquals(await Array.fromAsync(pool.map("echo", [])), []);
      // The first ends only once it has met the task that the loop starts.
      const results = pool.map("meet", [3, 0], { ordered: false });
      await results.next();
      await pool.run("meet", 0);
      assertEquals(await Array.fromAsync(results), [undefined]);
    }));

  test("takes no more inputs than its window, and closes them when the loop is left", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      const log = counted(range(100));
      for await (const n of pool.map("echo", log.inputs, { window: 5 })) {
        await pool.run("later", 2);
        assertEquals(log.taken, n + 5);
        if (n === 9) break;
      }
      assertEquals([log.taken, log.isClosed], [14, true]);
    }));

  test("gives the results before a failure, and then throws it", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      const log = counted(range(100));
      const seen = [];
      await assertRejects(
        async () => {
          for await (const n of pool.map("failOn", log.inputs)) seen.push(n);
        },
        RangeError,
        "too far",
      );
      assertEquals([seen, log.isClosed], [[0, 1, 2], true]);
      await assertRejects(
        () => Array.fromAsync(pool.map("exit", [1])),
        WorkerDiedError,
      );
      const broken = (async function* () {
        yield 1;
        throw new Error("unreadable");
      })();
      await assertRejects(
        () => Array.fromAsync(pool.map("echo", broken)),
        Error,
        "unreadable",
      );
    }));

  test("throws what closing its source throws, unless a task has failed", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      const source = (input) => ({
        [Symbol.iterator]: () => ({
          next: () => ({ value: input }),
          return: () => null.x,
        }),
      });
      const failing = pool.map("failOn", source(3));
      await assertRejects(() => failing.next(), RangeError, "too far");
      const left = pool.map("failOn", source(1));
      await left.next();
      await assertRejects(() => left.return(), TypeError, "null");
    }));

  test("gives a result while its source waits, and takes nothing once left", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool }) => {
      const source = new AsyncQueue();
      source.tryEnqueue(1);
      for await (const n of pool.map("echo", source)) {
        assertEquals(n, 1);
        break;
      }
      source.tryEnqueue(2);
      await turn();
      assertEquals(source.drain(), [2]);
    }));

  test("cancels its tasks when its signal aborts", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, reached }) => {
      const stop = new AbortController();
      const all = Array.fromAsync(
        pool.map("listen", range(9), { signal: stop.signal }),
      );
      await reached(0, 2);
      stop.abort("enough");
      assertEquals(await all.catch((reason) => reason), "enough");
      await reached(2, 2);
      assertEquals(pool.size, 0);
    }));

  test("cancels its tasks when it is left while a result is awaited", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, reached }) => {
      for (const [i, ordered] of [true, false].entries()) {
        const log = counted(range(100));
        const results = pool.map("listen", log.inputs, {
          ordered,
          window: 2,
        });
        const next = results.next();
        await reached(0, 2 * i + 2);
        await results.return();
        assertEquals([(await next).done, log.isClosed], [true, true]);
        await reached(2, 2 * i + 2);
      }
    }));

  test("gives the results that a closed pool owes, and then its refusal", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, words, reached }) => {
      const results = pool.map("meet", [0, 9, 0], {
        ordered: false,
        window: 2,
      });
      await results.next();
      await reached(0, 2);
      pool.close();
      const next = results.next();
      await turn();
      Atomics.store(words, 0, 9);
      assertEquals(await next, { done: false, value: undefined });
      await assertRejects(() => results.next(), QueueClosedError);
    }));

  test("ends when the pool closes while its source waits", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      const [late, dropped] = [
        Promise.withResolvers(),
        Promise.withResolvers(),
      ];
      const source = (async function* () {
        yield await late.promise;
      })();
      const next = pool.map("echo", source, { onDropped: dropped.resolve })
        .next();
      await turn();
      pool.close();
      await assertRejects(() => next, QueueClosedError);
      late.resolve("late");
      assertEquals(await dropped.promise, "late");
    }));

  test("times each task by itself", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      await pool.run("echo");
      const options = { timeout: 1000, window: 1 };
      const results = pool.map("later", [400, 400, 400, 1e6], options);
      for (const _ of range(3)) assertEquals((await results.next()).value, 400);
      await assertRejects(() => results.next(), DOMException, "1000 ms");
    }));

  test("refuses bad arguments at the call", () =>
    withPool(TASKS, { workers: 2 }, ({ pool }) => {
      assertThrows(() => pool.map("echo", 1), TypeError, "an iterable");
      assertThrows(
        () => pool.map("echo", [], { window: 0 }),
        RangeError,
        "window",
      );
      assertThrows(
        () => pool.map("echo", [], { ordered: 1 }),
        TypeError,
        "ordered",
      );
    }));
});
