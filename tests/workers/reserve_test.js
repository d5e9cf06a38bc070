import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { QueueClosedError, WorkerDiedError, WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  CONCURRENT_STREAM_TASKS,
  KINDS,
  nameOf,
  STREAM_TASKS,
  until,
  withPool,
} from "../support/pools.js";
import { isPending } from "../support/threads.js";
import { allOf } from "./helpers.js";

for (const kind of ["Node's workers", "web workers"]) {
  const workerOf = KINDS[kind];

  describe(`WorkerPool.reserve, with ${kind}`, () => {
    test("keeps other tasks off its worker until its calls have ended", () =>
      withPool(
        workerOf(CONCURRENT_STREAM_TASKS),
        {},
        async ({ pool, reached, release }) => {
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
          await assertRejects(
            () => worker.run("add", 1),
            TypeError,
            "released",
          );
          await reached(0);
          assert(await isPending(after));
          release();
          assertEquals(await Promise.all([...last, after]), [0, 5, 105]);
        },
      ));

    test("waits for the tasks that its worker has, or goes on if that retires", () =>
      withPool(
        workerOf(CONCURRENT_STREAM_TASKS),
        {},
        async ({ pool, words, reached, release }) => {
          const name = await pool.run("name");
          const waiting = pool.run("wait");
          await reached(0);
          await assertRejects(
            () => pool.reserve({ timeout: 20 }),
            DOMException,
          );
          const reserving = pool.reserve();
          await until(() => pool.size === 0);
          await pool.broadcast("retire");
          release();
          using worker = await reserving;
          assertEquals([words[3], await worker.run("name") === name], [
            1,
            false,
          ]);
          await waiting;
        },
      ));

    test("rejects all later calls once its worker has ended", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool, reached }) => {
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
      }));

    test("does not shield a cancelled task that goes on, once it is released", () =>
      withPool(workerOf(STREAM_TASKS), {}, async ({ pool, reached }) => {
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
      }));

    test("outlasts idleness, a wish to retire, and the start of a close", () =>
      withPool(
        workerOf(STREAM_TASKS),
        { minWorkers: 0, idleTimeout: 0 },
        async ({ pool, errors }) => {
          const worker = await pool.reserve();
          await worker.run("add", 1);
          await worker.run("retire");
          const closed = pool.close();
          await delay(200);
          assertEquals(
            [await worker.run("add", 1), await isPending(closed)],
            [
              2,
              true,
            ],
          );
          await assertRejects(() => pool.reserve(), QueueClosedError);
          worker.release();
          await closed;
          assertEquals(errors, []);
        },
      ));
  });
}
