import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, RateGate, SharedLimitedQueue } from "../../mod.ts";
import { setEvictedCount, startBelow } from "../support/cursors.js";
import { test } from "../support/deadline.js";
import { POLLED, SHARED_QUEUES } from "../support/subjects.js";
import { range } from "../support/threads.js";

for (const { name, kind, create, order } of SHARED_QUEUES) {
  describe(`${name}, at a rollover`, () => {
    for (const bits of [31, 32]) {
      for (const capacity of [4, 48_000]) {
        test(`keeps order, full and empty past 2^${bits}, capacity ${capacity}`, () => {
          const queue = create(capacity);
          startBelow(2 ** bits, kind, queue);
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
      const busy = create(1, codecs.uint8);
      const idle = Class.attach(busy.handle, codecs.uint8);
      idle.tryEnqueue(1);
      assertEquals(idle.tryPeek(), 1);
      // A ring of one slot has 25 bits for its lap.
      for (let i = 0; i < 2 ** 25; i++) busy.tryDequeue(), busy.tryEnqueue(2);
      assertEquals(
        [idle.tryEnqueue(3), idle.tryDequeue(), idle.tryDequeue()],
        [false, 2, undefined],
      );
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
