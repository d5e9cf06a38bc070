import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, SharedLimitedQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { isPending, range, spawn } from "../support/threads.js";

describe("SharedLimitedQueue", () => {
  for (const capacity of [1, 3, 1024]) {
    test(`lets workers log without waiting, and counts every dropped line, capacity ${capacity}`, async () => {
      const log = new SharedLimitedQueue({
        capacity,
        codec: codecs.string(16),
      });
      const workers = Promise.all(
        range(4).map((id) =>
          spawn(
            ({ SharedLimitedQueue, codecs }, handle, id) => {
              const log = SharedLimitedQueue.attach(handle, codecs.string(16));
              return Array.from(
                { length: 25_000 },
                (_, i) => log.enqueue(`${id}: ${i}`),
              ).filter(Boolean);
            },
            log.handle,
            id,
          )
        ),
      );
      const taken = [];
      while (await isPending(workers)) {
        for (let i = 0; i < 500; i++) taken.push(...log.drain(2));
      }
      const evicted = (await workers).flat();
      const all = [taken, evicted, log.drain()].flat();
      assertEquals([log.evictedCount, all.length, new Set(all).size], [
        evicted.length,
        100_000,
        100_000,
      ]);
    });
  }

  test("lets a batch end though every item is evicted while it is decoded", () => {
    const codec = codecs.custom({
      name: "x",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode: ([n]) => (isRival || evict(), n),
    });
    const queue = new SharedLimitedQueue({ capacity: 2, codec });
    let isRival = false;
    const evict =
      () => (isRival = true,
        queue.enqueue(1),
        queue.enqueue(1),
        isRival = false);
    queue.tryEnqueueMany([7, 8]);
    assertEquals(queue.drain(), [7]);
  });

  test("enqueues though the evicted item cannot be decoded", () => {
    const codec = codecs.custom({
      name: "x",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode: ([n]) => n || null.x,
    });
    const queue = new SharedLimitedQueue({ capacity: 1, codec });
    assertEquals([
      queue.enqueue(0),
      queue.enqueue(1),
      queue.evictedCount,
      queue.drain(),
    ], [undefined, undefined, 1, [1]]);
  });
});
