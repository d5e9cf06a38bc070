import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { nameOf, until, withFeatures } from "../support/pools.js";
import { range } from "../support/threads.js";
import { openStream } from "./helpers.js";

describe("WorkerPool.reserve", () => {
  test("starts another worker rather than wait for a stream", () =>
    withFeatures(
      { concurrency: 4, workers: 2, minWorkers: 1 },
      async ({ pool }) => {
        const stream = await openStream(pool);
        using worker = await pool.reserve();
        assertEquals(await worker.run("seat"), 1);
        assertEquals(await Array.fromAsync(stream), range(99, 1));
      },
    ));

  test("goes to a worker that has become idle, rather than wait for a busy one", () =>
    withFeatures(
      { concurrency: 4, workers: 2 },
      async ({ pool, reached }) => {
        const other = await pool.reserve();
        const seat = await other.run("seat");
        nameOf(pool.run("sleep"));
        await reached(0);
        const reserving = pool.reserve();
        const behind = pool.run("echo");
        // That call waits once the busy worker has claimed the reservation.
        await until(() => pool.size === 1);
        other.release();
        using worker = await reserving;
        assertEquals(await worker.run("seat"), seat);
        await behind;
      },
    ));

  test("lets a stream's loop go on, and is granted once the stream has ended", () =>
    withFeatures({ concurrency: 4 }, async ({ pool }) => {
      const events = [];
      let reservations;
      for await (const n of pool.stream("numbers", 40)) {
        reservations ??= range(10).map(async () => {
          using _ = await pool.reserve();
          events.push("granted");
        });
        if (n === 20) events.push(await pool.run("echo", "ran"));
      }
      await Promise.all(reservations);
      assertEquals(events, ["ran", ...Array(10).fill("granted")]);
    }));

  test("can be cancelled, or the pool stopped, while it waits for a stream", () =>
    withFeatures({ concurrency: 4 }, async ({ pool }) => {
      await openStream(pool);
      const stop = new AbortController();
      const calls = [pool.reserve(stop), pool.reserve()].map(nameOf);
      await pool.run("echo");
      assertEquals(pool.size, 2);
      stop.abort();
      assertEquals(pool.size, 1);
      await pool.close({ timeout: 0 });
      assertEquals(await Promise.all(calls), [
        "AbortError",
        "WorkerDiedError",
      ]);
    }));

  test("goes on to the replacement if its worker dies before the grant", () =>
    withFeatures({ concurrency: 4 }, async ({ pool }) => {
      const lost = nameOf(pool.run("sleep"));
      const reserving = pool.reserve();
      await until(() => pool.running === 1 && pool.size === 0);
      await nameOf(pool.broadcast("exit"));
      using worker = await reserving;
      assertEquals([await lost, await worker.run("echo", 1)], [
        "WorkerDiedError",
        1,
      ]);
    }));
});

describe("a WorkerPool's tasks for one worker", () => {
  test("leave room for the others, and keep their order", () =>
    withFeatures({ workers: 2 }, async ({ pool, reached, release }) => {
      using worker = await pool.reserve();
      worker.run("hold");
      await reached(0);
      const results = [];
      for (const n of range(17_000)) {
        worker.run("echo", n).then((n) => results.push(n));
      }
      assertEquals([await pool.run("echo", 1), pool.size], [1, 17_000]);
      release();
      await worker.run("echo");
      assertEquals([results, pool.size], [range(17_000), 0]);
    }));

  test("are overtaken by no later task, however many wait", () =>
    withFeatures({}, async ({ pool, words, reached, release }) => {
      pool.run("hold");
      await reached(0);
      for (const n of range(17_000)) pool.broadcast("set", n);
      const setting = pool.run("get");
      release();
      // Meanwhile the worker runs out of what it has been given.
      Atomics.wait(words, 3, 0, 200);
      assertEquals(await setting, 16_999);
    }));

  test("keep no worker from the queue once they are cancelled", () =>
    withFeatures({}, async ({ pool, words, reached, release }) => {
      pool.run("hold");
      await reached(0);
      const stop = new AbortController();
      for (const _ of range(2000)) nameOf(pool.broadcast("echo", 0, stop));
      stop.abort();
      const last = pool.run("hold");
      release();
      // The owner does not get to look again.
      while (Atomics.load(words, 0) < 2) Atomics.wait(words, 3, 0, 1);
      assertEquals([pool.size, await last], [0, undefined]);
    }));
});
