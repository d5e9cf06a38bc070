import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { QueueClosedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { KINDS, STREAM_TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";
import { allOf } from "./helpers.js";

for (const kind of ["Node's workers", "web workers"]) {
  const workerOf = KINDS[kind];

  describe(`WorkerPool.stream, with ${kind}`, () => {
    test("takes its input at the call, and gives any items in order", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool }) => {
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
      }));

    test("starts at the first next, keeps to its window, and is closed when left", () =>
      withPool(
        workerOf(STREAM_TASKS),
        {},
        async ({ pool, words, reached }) => {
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
            assertEquals(await stream.next(), {
              done: true,
              value: undefined,
            });
          }
          assertEquals(await pool.run("name"), name);
        },
      ));

    test("gives its items before a failure, an item that cannot travel, or a death", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool, words }) => {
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
      }));

    test("ends at its signal, and at a timeout for the whole", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool, reached }) => {
        const stop = new AbortController();
        const stream = pool.stream("count", null, stop);
        await stream.next();
        await reached(0, 16);
        stop.abort("enough");
        assertEquals(await allOf(stream), ["enough"]);
        await reached(2);
        const items = await allOf(
          pool.stream("slowCount", 0, { timeout: 50 }),
        );
        assertEquals(items.at(-1), "TimeoutError: Timed out after 50 ms");
      }));

    test("refuses what is no generator, as run does a generator", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool }) => {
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
      }));
  });
}
