import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { KINDS, nameOf, STREAM_TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";
import { allOf } from "./helpers.js";

const never = () => new Promise(() => {});

for (const kind of ["Node's workers", "web workers"]) {
  const workerOf = KINDS[kind];

  describe(`WorkerPool's callbacks, with ${kind}`, () => {
    test("give their results and errors, to each kind of call", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool }) => {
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
          assertEquals(await pool.broadcast(way, ["f", 3], { callbacks }), [
            6,
          ]);
          assertEquals(
            await allOf(pool.map(way, [["f", 4]], { callbacks })),
            [
              8,
            ],
          );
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
      }));

    test("start in order and before the result, though nobody awaits them", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool }) => {
        for (const call of ["run", "runSync"]) {
          const seen = [];
          const callbacks = { f: (n) => void seen.push(n) };
          seen.push(await pool[call]("report", 5000, { callbacks }));
          assertEquals(seen, [...range(5000), "done"]);
        }
        await assertRejects(
          () => pool.run("callLate"),
          TypeError,
          "has ended",
        );
      }));

    test("throw in a task that is cancelled, which costs no worker", () =>
      withPool(
        workerOf(STREAM_TASKS),
        {},
        async ({ pool, reached, errors }) => {
          const name = await pool.run("name");
          for (const [i, way] of ["call", "callSync"].entries()) {
            const stop = new AbortController();
            let calls = 0;
            const f = () => (++calls === 2 && stop.abort(), never());
            const options = { signal: stop.signal, callbacks: { f } };
            const call = pool.run("callUntilCancelled", way, options);
            assertEquals(await nameOf(call), "AbortError");
            await reached(2, i + 1);
            assertEquals([await pool.run("name"), calls, errors], [
              name,
              2,
              [],
            ]);
          }
        },
      ));

    test("make runSync throw where it would wait for its own thread", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool, reached }) => {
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
      }));
  });
}
