import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, RateGate, SharedLimitedQueue } from "../mod.ts";
import { setEvictedCount, startBelow } from "./support/cursors.js";
import { test } from "./support/deadline.js";
import { POLLED, SHARED_QUEUES } from "./support/subjects.js";
import { range } from "./support/threads.js";

for (const { name, kind, create, order } of SHARED_QUEUES) {
  describe(`${name}, at a rollover`, () => {
    for (const bits of [31, 32]) {
      for (const capacity of [4, 48_000]) {
        test(`keeps order, full and empty past 2^${bits}, capacity ${capacity}`, () => {
          const queue = create(capacity);
          startBelow(2 ** bits, kind, queue, 0);
          for (let lap = 0; lap < 3; lap++) {
            const items = range(capacity, lap);
            assert(items.every((item) => queue.tryEnqueue(item)));
            assertEquals([queue.tryEnqueue(0), queue.isFull, queue.size], [
              false,
              true,
              capacity,
            ]);
            assertEquals(queue.toArray(), order(items));
            assertEquals(items.map(() => queue.tryDequeue()), order(items));
            assertEquals([queue.tryDequeue(), queue.isEmpty], [
              undefined,
              true,
            ]);
          }
        });
      }
    }
  });
}

describe("a handle that sat idle", () => {
  for (const { name, Class, create } of POLLED.slice(1)) {
    test(`is right after exactly one whole lap of positions in ${name}`, () => {
      const size = 2 ** 20;
      const batch = new Uint8Array(size);
      const busy = create(size, codecs.uint8);
      const idle = Class.attach(busy.handle, codecs.uint8);
      const pass = (count) => {
        for (; count > 0; count -= size) {
          const end = Math.min(size, count);
          assertEquals([
            busy.tryEnqueueMany(batch, 0, end),
            busy.tryDequeueInto(batch),
          ], [end, end]);
        }
      };
      // It now knows of an item at position 1, and of room at position 2.
      idle.tryEnqueueMany([1, 2]);
      idle.tryDequeue();
      busy.tryDequeue();
      pass(2 ** 29 - 1);
      assertEquals(idle.tryDequeue(), undefined);
      idle.tryEnqueue(3);
      busy.tryDequeue();
      pass(2 ** 29 - size + 1);
      busy.tryEnqueueMany(batch);
      assertEquals(idle.tryEnqueue(4), false);
    });
  }
});

describe("other counters", () => {
  test("evictedCount passes 2^31 and 2^32", () => {
    for (const count of [2 ** 31 - 2, 2 ** 32 - 2, 2 ** 33 - 2]) {
      const queue = new SharedLimitedQueue({
        capacity: 1,
        codec: codecs.int32,
      });
      setEvictedCount(queue, count);
      for (let i = 0; i < 5; i++) {
        queue.enqueue(i);
        assertEquals(queue.evictedCount, count + i);
      }
    }
  });

  test("a RateGate's laps roll over", () => {
    const gate = new RateGate({ limit: 2, interval: 1 });
    const { now } = Date;
    try {
      for (let lap = 0; lap < 70_000; lap++) {
        Date.now = () => 2 * lap;
        assert(gate.tryPass() && gate.tryPass() && !gate.tryPass());
      }
    } finally {
      Date.now = now;
    }
  });
});
