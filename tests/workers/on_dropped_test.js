import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import {
  KINDS,
  nameOf,
  STREAM_TASKS,
  until,
  withPool,
} from "../support/pools.js";
import { isPending, range } from "../support/threads.js";
import { allOf } from "./helpers.js";

for (const kind of ["Node's workers", "web workers"]) {
  const workerOf = KINDS[kind];

  describe(`WorkerPool's onDropped, with ${kind}`, () => {
    function recorder() {
      const dropped = [];
      return { dropped, onDropped: (input) => void dropped.push(input) };
    }

    test("hears once of each input that gave no result", () =>
      withPool(
        workerOf(STREAM_TASKS),
        { capacity: 1 },
        async ({ pool, reached, release }) => {
          const { dropped, onDropped } = recorder();
          const signal = AbortSignal.abort();
          await pool.run("echo", "kept", { onDropped });
          pool.runSync("echo", "kept", { onDropped });
          await pool.broadcast("echo", "kept", { onDropped });
          await allOf(pool.stream("each", "kept", { onDropped }));
          await nameOf(pool.run("fail", 0, { onDropped }));
          assertThrows(() => pool.runSync("fail", 1, { onDropped }));
          await nameOf(pool.run("echo", 2, { onDropped, signal }));
          await nameOf(pool.broadcast("fail", 3, { onDropped }));
          await pool.stream("count", 4, { onDropped }).return();
          pool.run("hold");
          await reached(0);
          const late = nameOf(pool.run("echo", 6, { onDropped, timeout: 1 }));
          assertEquals(pool.tryRun("echo", 5, { onDropped }), undefined);
          await late;
          release();
          await nameOf(pool.run("exit", 7, { onDropped }));
          await until(() => dropped.length === 8);
          assertEquals(dropped, range(8));
        },
      ));

    test("waits until a cancelled task has ended, or its thread has", () =>
      withPool(
        workerOf(STREAM_TASKS),
        {},
        async ({ pool, words, reached, release }) => {
          for (const task of ["wait", "scribble"]) {
            words.fill(0);
            const stop = new AbortController();
            const { promise, resolve } = Promise.withResolvers();
            const onDropped = () => resolve(Atomics.load(words, 3));
            const call = nameOf(
              pool.run(task, 0, { signal: stop.signal, onDropped }),
            );
            await reached(task === "wait" ? 0 : 3);
            stop.abort();
            assertEquals([await call, await isPending(promise)], [
              "AbortError",
              true,
            ]);
            release();
            const count = await promise;
            await pool.run("echo");
            assertEquals([count > 0, words[3]], [true, count]);
          }
        },
      ));

    test("is not called while a thread that was stopped still runs", () =>
      withPool(
        workerOf(STREAM_TASKS),
        {},
        async ({ pool, reached, release }) => {
          const { dropped, onDropped } = recorder();
          const stop = new AbortController();
          nameOf(pool.run("hold", 1, { signal: stop.signal, onDropped }));
          await reached(0);
          stop.abort();
          await pool.run("echo");
          // Only Deno cannot stop a thread that blocks.
          if (globalThis.Deno) assertEquals(dropped, []);
          release();
          await until(() => dropped.length === 1);
        },
      ));

    test("hears of an abort though the reader never comes back", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool }) => {
        const { dropped, onDropped } = recorder();
        const stop = new AbortController();
        const options = { signal: stop.signal, onDropped };
        await pool.stream("each", "ab", options).next();
        await pool.map("echo", ["kept", "c"], options).next();
        await pool.run("echo");
        stop.abort();
        await until(() => dropped.length === 2);
        assertEquals(dropped.sort(), ["ab", "c"]);
      }));

    test("covers what map has read ahead, and sends what it throws to onError", () =>
      withPool(
        workerOf(STREAM_TASKS),
        { workers: 2 },
        async ({ pool, errors }) => {
          const { dropped, onDropped } = recorder();
          const taken = [];
          const inputs = range(100).values().map((n) => (taken.push(n), n));
          const seen = [];
          for await (const n of pool.map("echo", inputs, { onDropped })) {
            if (seen.push(n) === 10) break;
          }
          await until(() => seen.length + dropped.length >= taken.length);
          assertEquals([...seen, ...dropped.sort((a, b) => a - b)], taken);
          assert(dropped.length > 0);
          await nameOf(pool.run("fail", 0, { onDropped: () => null.x }));
          await until(() => errors.length === 1);
          await assertRejects(
            () => pool.run("echo", 0, { onDropped: 1 }),
            TypeError,
            "onDropped",
          );
        },
      ));
  });
}
