import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs, RateGate, SharedPool } from "../../mod.ts";
import { onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { isPending } from "../support/threads.js";
import { QUEUES } from "./helpers.js";

describe("a synchronous call queues behind those that wait", () => {
  const limit = { timeout: 10_000 };
  for (
    const [name, take] of Object.entries({
      dequeueSync: (queue) => queue.dequeueSync(limit),
      dequeueManySync: (queue) => queue.dequeueManySync(9, limit)[0],
      "a lingering dequeueManySync": (queue) =>
        queue.dequeueManySync(9, { linger: 1 })[0],
      consumeSync: (queue) => queue.consumeSync(limit).next().value,
      tryDequeue: (queue) => queue.tryDequeue(),
      tryDequeueLatest: (queue) => queue.tryDequeueLatest(),
      drain: (queue) => queue.drain()[0],
    })
  ) {
    test(name, async () => {
      const queue = QUEUES.BlockingQueue(4);
      const first = queue.dequeue();
      BlockingQueue.attach(queue.handle, codecs.int32).tryEnqueueMany([1, 2]);
      assertEquals([take(queue), await first], [2, 1]);
    });
  }

  test("dequeueSync, when the items come while it blocks", async () => {
    const queue = QUEUES.BlockingQueue(4);
    const other = BlockingQueue.attach(queue.handle, codecs.int32);
    const first = queue.dequeue();
    const { wait } = Atomics;
    Atomics.wait = (
      ...args
    ) => (args[3] > 0 && other.tryEnqueueMany([1, 2]), wait(...args));
    try {
      assertEquals(queue.dequeueSync(limit), 2);
    } finally {
      Atomics.wait = wait;
    }
    assertEquals(await first, 1);
  });

  test("dequeueSync, which cuts a linger short", async () => {
    const queue = QUEUES.BlockingQueue(4);
    const batch = queue.dequeueMany(3, { linger: 60_000 });
    queue.tryEnqueue(1);
    assertThrows(() => queue.dequeueSync({ timeout: 1 }), DOMException);
    assertEquals(await batch, [1]);
  });

  test("tryAcquire and acquireSync", async () => {
    const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
    pool.tryAcquire();
    const waits = [pool.acquire(), pool.acquire()];
    pool.release(0);
    assertEquals(pool.tryAcquire(), undefined);
    pool.release(0);
    assertThrows(() => pool.acquireSync({ timeout: 1 }), DOMException);
    assertEquals(await Promise.all(waits), [0, 0]);
  });

  test("tryPass and passSync", () =>
    onClock(async (tick) => {
      const gate = new RateGate({ limit: 1, interval: 20 });
      gate.tryPass();
      const passes = [gate.pass(), gate.pass()];
      tick(25);
      assertEquals(gate.tryPass(), false);
      tick(25);
      assertThrows(() => gate.passSync({ timeout: 1 }), DOMException);
      assertEquals(await isPending(Promise.all(passes)), false);
    }));
});
