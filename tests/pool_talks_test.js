// Streams, reserved workers, callbacks and `onDropped`.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { QueueClosedError, WorkerDiedError, WorkerPool } from "../mod.ts";
import { test } from "./support/deadline.js";
import { KINDS, nameOf, until, withPool } from "./support/pools.js";
import { outputOf, script } from "./support/project.js";
import { isPending, range } from "./support/threads.js";

const TASKS = new URL("./programs/talk_tasks.js", import.meta.url);
const OVERLAP = new URL("./talk_overlap.js", TASKS);
const never = () => new Promise(() => {});

/** A stream's items, and then its error. */
async function allOf(stream) {
  const items = [];
  try {
    for await (const item of stream) items.push(item);
  } catch (error) {
    items.push(String(error));
  }
  return items;
}

for (const kind of ["Node's workers", "web workers"]) {
  const using = (options, work, url = TASKS) => () =>
    withPool(KINDS[kind](url), options, work);

  describe(`WorkerPool.stream, with ${kind}`, () => {
    test(
      "takes its input at the call, and gives any items in order",
      using({}, async ({ pool }) => {
        const items = [undefined, null, "x".repeat(50_000), ...range(5000)];
        const input = [...items];
        const stream = pool.stream("each", input);
        input.length = 0;
        assertEquals(await allOf(stream), items);
        const images = await allOf(pool.stream("images", 6, { window: 1 }));
        assertEquals(images.map((image) => image.at(-1)), range(6));
        const pair = pool.stream("each", [1, 2]);
        const steps = await Promise.all(range(4).map(() => pair.next()));
        assertEquals(steps.map(({ value }) => value), [
          1,
          2,
          undefined,
          undefined,
        ]);
      }),
    );

    test(
      "starts at the first next, keeps to its window, and is closed when left",
      using({}, async ({ pool, words, reached }) => {
        const name = await pool.run("name");
        for (const task of ["count", "slowCount"]) {
          words.fill(0);
          const stream = pool.stream(task, null, { window: 5 });
          assertEquals([await pool.run("echo", 1), words[0]], [1, 0]);
          for await (const n of stream) {
            await reached(0, n + 3);
            assert(words[0] <= n + 1 + 5);
            if (n === 30) break;
          }
          await reached(2);
          assertEquals(await stream.next(), { done: true, value: undefined });
        }
        assertEquals(await pool.run("name"), name);
      }),
    );

    test(
      "gives its items before a failure, an item that cannot travel, or a death",
      using({}, async ({ pool, words }) => {
        const name = await pool.run("name");
        assertEquals(await allOf(pool.stream("endBy", "fail")), [
          1,
          2,
          "RangeError: too far",
        ]);
        assertEquals(await allOf(pool.stream("endBy")), [
          1,
          2,
          "TypeError: Cannot encode structured(): the task's item holds a function, at value.f",
        ]);
        assertEquals([words[2], await pool.run("name")], [2, name]);
        const dying = pool.stream("endBy", "exit");
        const first = await dying.next();
        await pool.run("echo");
        const [second, error] = await allOf(dying);
        assertEquals([first.value, second, error.slice(0, 15)], [
          1,
          2,
          "WorkerDiedError",
        ]);
      }),
    );

    test(
      "ends at its signal, and at a timeout for the whole",
      using({}, async ({ pool, reached }) => {
        const stop = new AbortController();
        const stream = pool.stream("count", null, stop);
        await stream.next();
        await reached(0, 16);
        stop.abort("enough");
        assertEquals(await allOf(stream), ["enough"]);
        await reached(2);
        const items = await allOf(pool.stream("slowCount", 0, { timeout: 50 }));
        assertEquals(items.at(-1), "TimeoutError: Timed out after 50 ms");
      }),
    );

    test(
      "refuses what is no generator, as run does a generator",
      using({}, async ({ pool }) => {
        const name = await pool.run("name");
        await assertRejects(
          () => pool.stream("echo", [1]).next(),
          TypeError,
          "use run",
        );
        await assertRejects(
          () => pool.run("each", []),
          TypeError,
          "use stream",
        );
        await assertRejects(
          () => pool.run("slowCount"),
          TypeError,
          "use stream",
        );
        await assertRejects(
          () => pool.stream("each", { f() {} }).next(),
          TypeError,
          "a function",
        );
        for (const window of [0, 1.5, Infinity]) {
          assertThrows(
            () => pool.stream("each", [], { window }),
            RangeError,
            "window",
          );
        }
        assertEquals(await pool.run("name"), name);
        const unstarted = pool.stream("each", [1]);
        await pool.close();
        await assertRejects(() => unstarted.next(), QueueClosedError);
      }),
    );
  });

  describe(`WorkerPool.reserve, with ${kind}`, () => {
    test(
      "keeps other tasks off its worker until its calls have ended",
      using({}, async ({ pool, reached, release }) => {
        const before = pool.run("add", 1);
        const reserving = pool.reserve();
        const after = pool.run("add", 100);
        const worker = await reserving;
        const moved = new Uint8Array([7]);
        WorkerPool.transfer(moved, [moved.buffer]);
        assertEquals([
          await before,
          await worker.run("add", 1),
          worker.runSync("add", 1),
          await pool.broadcast("add", 1),
          await allOf(worker.stream("each", moved)),
        ], [1, 2, 3, [4], [7]]);
        const last = [worker.run("wait"), worker.run("add", 1)];
        worker[Symbol.dispose]();
        worker.release();
        await assertRejects(() => worker.run("add", 1), TypeError, "released");
        await reached(0);
        assert(await isPending(after));
        release();
        assertEquals(await Promise.all([...last, after]), [0, 5, 105]);
      }, OVERLAP),
    );

    test(
      "waits for the tasks that its worker has, or goes on if that retires",
      using({}, async ({ pool, words, reached, release }) => {
        const name = await pool.run("name");
        const waiting = pool.run("wait");
        await reached(0);
        await assertRejects(() => pool.reserve({ timeout: 20 }), DOMException);
        const reserving = pool.reserve();
        await until(() => pool.size === 0);
        await pool.broadcast("retire");
        release();
        using worker = await reserving;
        assertEquals([words[3], await worker.run("name") === name], [1, false]);
        await waiting;
      }, OVERLAP),
    );

    test(
      "rejects all later calls once its worker has ended",
      using({}, async ({ pool, reached }) => {
        for (const task of ["exit", "scribble"]) {
          using worker = await pool.reserve();
          const stop = new AbortController();
          const calls = [worker.run(task, 0, stop), worker.run("add", 1)].map(
            nameOf,
          );
          if (task === "scribble") await reached(3), stop.abort();
          assertEquals(await calls[1], "WorkerDiedError");
          assertEquals(await pool.run("add", 0), 0);
          await assertRejects(() => worker.run("add", 1), WorkerDiedError);
          assertThrows(() => worker.runSync("add", 1), WorkerDiedError);
          await assertRejects(
            () => worker.stream("each", []).next(),
            WorkerDiedError,
          );
        }
      }),
    );

    test(
      "does not shield a cancelled task that goes on, once it is released",
      using({}, async ({ pool, reached }) => {
        const worker = await pool.reserve();
        const stop = new AbortController();
        const stuck = nameOf(pool.broadcast("scribble", null, stop));
        await reached(3);
        stop.abort();
        worker.release();
        assertEquals([await stuck, await pool.run("echo", 1)], [
          "AbortError",
          1,
        ]);
      }),
    );

    test(
      "outlasts idleness, a wish to retire, and the start of a close",
      using({ minWorkers: 0, idleTimeout: 0 }, async ({ pool, errors }) => {
        const worker = await pool.reserve();
        await worker.run("add", 1);
        await worker.run("retire");
        const closed = pool.close();
        await delay(200);
        assertEquals([await worker.run("add", 1), await isPending(closed)], [
          2,
          true,
        ]);
        await assertRejects(() => pool.reserve(), QueueClosedError);
        worker.release();
        await closed;
        assertEquals(errors, []);
      }),
    );
  });

  describe(`WorkerPool's callbacks, with ${kind}`, () => {
    test(
      "give their results and errors, to each kind of call",
      using({}, async ({ pool }) => {
        await assertRejects(
          () => pool.run("call", ["f"]),
          TypeError,
          "has none",
        );
        const name = await pool.run("name");
        const callbacks = {
          f: (n) => n + n,
          later: (n) => delay(1, n),
          shared: (words) => (words[0]++, words),
          fail: () => Promise.reject(new RangeError("no")),
          bad: () => () => {},
        };
        for (const way of ["call", "callSync"]) {
          const ask = (...args) => pool.run(way, args, { callbacks });
          const words = new Int32Array(new SharedArrayBuffer(4));
          (await ask("shared", words))[0]++;
          const text = "—".repeat(60_000);
          assertEquals(
            [await ask("later", 1), await ask("f", text), words[0]],
            [1, text + text, 2],
          );
          assertEquals(pool.runSync(way, ["f", 2], { callbacks }), 4);
          assertEquals(await pool.broadcast(way, ["f", 3], { callbacks }), [6]);
          assertEquals(await allOf(pool.map(way, [["f", 4]], { callbacks })), [
            8,
          ]);
          await assertRejects(() => ask("fail"), RangeError, "no");
          await assertRejects(
            () => ask("bad"),
            TypeError,
            "result is a function",
          );
          await assertRejects(
            () => ask("toString"),
            TypeError,
            "are f, later, shared",
          );
          await assertRejects(() => ask(1), TypeError, "must be a string");
        }
        assertEquals(await allOf(pool.stream("asking", 3, { callbacks })), [
          0,
          2,
          4,
        ]);
        await assertRejects(
          () => pool.run("callBadly", 0, { callbacks }),
          TypeError,
          "at value.g",
        );
        await assertRejects(
          () => pool.run("echo", 0, { callbacks: { f: 1 } }),
          TypeError,
          "callbacks.f",
        );
        assertEquals(await pool.run("name"), name);
        await nameOf(pool.run("exit"));
        assertEquals(await pool.run("call", ["f", 5], { callbacks }), 10);
      }),
    );

    test(
      "start in order and before the result, though nobody awaits them",
      using({}, async ({ pool }) => {
        for (const call of ["run", "runSync"]) {
          const seen = [];
          const callbacks = { f: (n) => void seen.push(n) };
          seen.push(await pool[call]("report", 5000, { callbacks }));
          assertEquals(seen, [...range(5000), "done"]);
        }
        await assertRejects(() => pool.run("callLate"), TypeError, "has ended");
      }),
    );

    test(
      "throw in a task that is cancelled, which costs no worker",
      using({}, async ({ pool, reached, errors }) => {
        const name = await pool.run("name");
        for (const [i, way] of ["call", "callSync"].entries()) {
          const stop = new AbortController();
          let calls = 0;
          const f = () => (++calls === 2 && stop.abort(), never());
          const options = { signal: stop.signal, callbacks: { f } };
          const call = pool.run("callUntilCancelled", way, options);
          assertEquals(await nameOf(call), "AbortError");
          await reached(2, i + 1);
          assertEquals([await pool.run("name"), calls, errors], [name, 2, []]);
        }
      }),
    );

    test(
      "make runSync throw where it would wait for its own thread",
      using({}, async ({ pool, reached }) => {
        const assertBlocked = (text, on = pool) =>
          assertThrows(() => on.runSync("echo"), TypeError, text);
        for (const way of ["call", "callSync"]) {
          const { promise, resolve } = Promise.withResolvers();
          const callbacks = { f: () => promise };
          assertThrows(
            () => pool.runSync(way, ["f"], { callbacks }),
            TypeError,
            "use run",
          );
          const call = pool.run(way, ["f"], { callbacks });
          assertBlocked("a callback's promise");
          resolve(1);
          assertEquals(await call, 1);
          const nested = { f: () => pool.runSync("echo") };
          await assertRejects(
            () => pool.run(way, ["f"], { callbacks: nested }),
            TypeError,
            "a callback's",
          );
        }
        {
          using worker = await pool.reserve();
          assertBlocked("a release");
          const stream = worker.stream("count");
          await stream.next();
          assertBlocked("a stream's reader", worker);
          await stream.return();
          await reached(2);
        }
        pool.run("report", 1, { callbacks: { f: never } });
        assertEquals(pool.runSync("echo", 1), 1);
      }),
    );
  });

  describe(`WorkerPool's onDropped, with ${kind}`, () => {
    function recorder() {
      const dropped = [];
      return { dropped, onDropped: (input) => void dropped.push(input) };
    }

    test(
      "hears once of each input that gave no result",
      using({ capacity: 1 }, async ({ pool, reached, release }) => {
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
      }),
    );

    test(
      "waits until a cancelled task has ended, or its thread has",
      using({}, async ({ pool, words, reached, release }) => {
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
      }),
    );

    test(
      "is not called while a thread that was stopped still runs",
      using({}, async ({ pool, reached, release }) => {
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
      }),
    );

    test(
      "hears of an abort though the reader never comes back",
      using({}, async ({ pool }) => {
        const { dropped, onDropped } = recorder();
        const stop = new AbortController();
        const options = { signal: stop.signal, onDropped };
        await pool.stream("each", "ab", options).next();
        await pool.map("echo", ["kept", "c"], options).next();
        await pool.run("echo");
        stop.abort();
        await until(() => dropped.length === 2);
        assertEquals(dropped.sort(), ["ab", "c"]);
      }),
    );

    test(
      "covers what map has read ahead, and sends what it throws to onError",
      using({ workers: 2 }, async ({ pool, errors }) => {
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
      }),
    );
  });
}

test("WorkerPool's memory is flat under a slow reader, and a flood of progress", async () => {
  const output = await outputOf(...script("tests/programs/pool_flood.js"));
  for (const growth of JSON.parse(output)) assert(growth < 5e6, output);
});
