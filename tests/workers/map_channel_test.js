import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  QueueClosedError,
  WorkerDiedError,
} from "../../mod.ts";
import { test } from "../support/deadline.js";
import { until, withFeatures, withPool } from "../support/pools.js";
import { isPending, range, turn } from "../support/threads.js";

const JOBS = 100;

/** Each gives a channel, and what `map` is to take its items from. */
const SOURCES = {
  AsyncQueue: () => new AsyncQueue({ capacity: JOBS }),
  BlockingQueue: () => new BlockingQueue({ capacity: JOBS }),
};

/** Each ends a loop over `pool.map("start", …)` early. */
const ENDS = {
  async "a break"(results) {
    for await (const _ of results) break;
  },
  async "an abort"(results, { stop }) {
    await results.next();
    stop.abort("stop");
    assertEquals(await assertRejects(() => results.next()), "stop");
  },
  async "a closed pool"(results, { pool }) {
    await results.next();
    pool.close();
    await assertRejects(() => Array.fromAsync(results), QueueClosedError);
  },
  "a failure": (results) =>
    assertRejects(() => Array.fromAsync(results), RangeError),
};

for (const [name, create] of Object.entries(SOURCES)) {
  describe(`WorkerPool.map over ${name}`, () => {
    for (const [what, end] of Object.entries(ENDS)) {
      test(`leaves each job that has not started, after ${what}`, async () => {
        for (const concurrency of [1, 3]) {
          await withFeatures(
            { workers: 2, concurrency },
            async ({ pool, words }) => {
              const [jobs, stop] = [create(), new AbortController()];
              const failing = what === "a failure" ? 5 : -1;
              jobs.tryEnqueueMany(
                range(JOBS).map((n) => n === failing ? "fail" : n),
              );
              const source = concurrency === 1 ? jobs : jobs.consume();
              await end(pool.map("start", source, stop), { pool, stop });
              await pool.close();
              assertEquals(jobs.drain(), range(JOBS).slice(words[0]));
            },
          );
        }
      });
    }

    test("takes a job only when a worker is free, unless it has a window", () =>
      withFeatures(
        { workers: 2, minWorkers: 0 },
        async ({ pool, reached, release }) => {
          const jobs = create();
          jobs.tryEnqueueMany(range(10));
          jobs.close();
          const all = Array.fromAsync(pool.map("wait", jobs));
          await reached(0, 2);
          assertEquals([await isPending(all), jobs.size], [true, 8]);
          const ahead = Array.fromAsync(pool.map("wait", jobs, { window: 5 }));
          await until(() => jobs.size === 3);
          release();
          assertEquals((await all).length + (await ahead).length, 10);
        },
      ));

    test("ends when the pool closes, and then takes nothing", async () => {
      for (const window of [undefined, 4]) {
        await withFeatures({}, async ({ pool }) => {
          const jobs = create();
          const loop = Array.fromAsync(pool.map("echo", jobs, { window }));
          assert(await isPending(loop));
          const ended = assertRejects(() => loop, QueueClosedError);
          const closed = pool.close();
          jobs.tryEnqueue(1);
          await Promise.all([ended, closed]);
          assertEquals(jobs.drain(), [1]);
        });
      }
    });

    test("ends well if its channel is closed just before the pool", () =>
      withFeatures({}, async ({ pool }) => {
        const jobs = create();
        const loop = Array.fromAsync(pool.map("echo", jobs));
        await turn();
        jobs.close();
        await pool.close();
        assertEquals(await loop, []);
      }));

    test("ends with the error, and takes nothing, if no worker can start", () =>
      withPool(
        new URL("file:///missing.js"),
        { workers: 2 },
        async ({ pool }) => {
          const jobs = create();
          jobs.tryEnqueueMany(range(JOBS));
          const loop = () => Array.fromAsync(pool.mapSettled("echo", jobs));
          await assertRejects(loop, WorkerDiedError, "could not start");
          assertEquals(jobs.size, JOBS);
        },
      ));
  });
}

describe("WorkerPool.map over a channel", () => {
  test("gets its turn among other calls that keep the pool busy", () =>
    withFeatures({}, async ({ pool }) => {
      let isOver = false;
      const rivals = range(8).map(async () => {
        while (!isOver) await pool.run("later", 1);
      });
      const jobs = new AsyncQueue();
      jobs.tryEnqueueMany(range(5));
      jobs.close();
      assertEquals(await Array.fromAsync(pool.map("echo", jobs)), range(5));
      isOver = true;
      await Promise.all(rivals);
    }));

  test("cancels the tasks that it has started, once it is left", () =>
    withFeatures({ workers: 2 }, async ({ pool, words, reached }) => {
      await pool.broadcast("echo");
      const jobs = new AsyncQueue({ onDequeued: () => queueMicrotask(leave) });
      jobs.tryEnqueueMany(range(5));
      const results = pool.map("listen", jobs);
      const leave = () => results.return();
      assert((await results.next()).done);
      await reached(0, 5 - jobs.size);
      await until(() => pool.running === 0);
      assertEquals(words[0] + jobs.size, 5);
    }));

  test("takes batches, and from a rendezvous", () =>
    withFeatures({}, async ({ pool }) => {
      const [batched, direct] = [
        new AsyncQueue(),
        new AsyncQueue({ capacity: 0 }),
      ];
      batched.tryEnqueueMany(range(3));
      batched.close();
      assertEquals(
        await Array.fromAsync(pool.map("echo", batched.batches(2))),
        [[0, 1], [2]],
      );
      Promise.all(range(4).map((n) => direct.enqueue(n))).then(() =>
        direct.close()
      );
      assertEquals(await Array.fromAsync(pool.map("echo", direct)), range(4));
    }));
});
