import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, SharedLimitedQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { countSteps, dieAtSwap, stallAtSwap } from "../support/interrupt.js";
import { POLLED } from "../support/subjects.js";
import { range } from "../support/threads.js";

describe("a producer that stops between its copy and its swap", () => {
  for (const { name, Class, create } of POLLED.slice(1)) {
    test(`blocks no other in ${name}, with no recover`, () => {
      const queue = create(2);
      const dying = Class.attach(queue.handle, codecs.int32);
      dieAtSwap(() => dying.tryEnqueue(-1));
      queue.tryEnqueue(1);
      assertEquals([queue.size, queue.drain()], [1, [1]]);
      for (let lap = 0; lap < 3000; lap++) {
        assertEquals([
          queue.tryEnqueueMany([lap, 7, 8]),
          queue.size,
          queue.drain(),
        ], [2, 2, [lap, 7]]);
      }
    });

    test(`is not harmed by recover in ${name}, any number of times`, () => {
      const queue = create(1, codecs.json(40_000));
      const slow = Class.attach(queue.handle, codecs.json(40_000));
      for (let i = 0; i < 50; i++) {
        const item = "x".repeat(100 * i);
        assert(stallAtSwap(() => slow.tryEnqueue(item), () => queue.recover()));
        assertEquals(queue.drain(), [item]);
      }
    });

    test(`leaves ${name} its capacity if it was in a large batch`, () => {
      const queue = create(60_000);
      const batch = Int32Array.from(range(60_000));
      dieAtSwap(() => queue.tryEnqueueMany(batch));
      for (let lap = 0; lap < 3; lap++) {
        assertEquals([queue.tryEnqueueMany(batch), queue.tryEnqueue(0)], [
          60_000,
          false,
        ]);
        assertEquals(queue.drain(), [...batch]);
      }
    });

    test(`costs a newcomer to ${name} no more than a bisection`, () => {
      const stepsAt = (backlog) => {
        const queue = create(2 ** 20);
        dieAtSwap(() => queue.tryEnqueue(-1));
        queue.tryEnqueueMany(new Int32Array(backlog));
        queue.tryDequeueInto(new Int32Array(backlog / 2));
        return countSteps(
          () => Class.attach(queue.handle, codecs.int32),
          (other) => assert(other.tryEnqueue(1) && other.tryDequeue() === 0),
        );
      };
      const steps = stepsAt(900_000);
      assert(steps > 10 && steps < 1000, `${steps} steps`);
    });
  }

  for (const { name, create } of [POLLED[1], POLLED[3]]) {
    test(`costs ${name} a spare, or with none left one slot`, () => {
      const queue = create(5);
      const room = () => {
        const count = queue.tryEnqueueMany(range(9));
        assertEquals(queue.drain(), range(count));
        return count;
      };
      for (let spares = 58; spares > 0; spares--) {
        dieAtSwap(() => queue.tryEnqueue(-1));
        assertEquals(room(), 5);
      }
      for (let left = 4; left >= 0; left--) {
        // The first swap takes an empty slot's cell.
        dieAtSwap(() => queue.tryEnqueue(-1), 1);
        assertEquals([room(), room(), room()], [left, left, left]);
      }
    });
  }

  test("leaves an eviction one step while there are spare cells", () => {
    const queue = new SharedLimitedQueue({ capacity: 1, codec: codecs.int32 });
    queue.enqueue(1);
    for (let i = 0; i < 29; i++) dieAtSwap(() => queue.enqueue(-1));
    const other = SharedLimitedQueue.attach(queue.handle, codecs.int32);
    let seen;
    assertEquals(
      stallAtSwap(() => queue.enqueue(2), () => seen = other.tryPeek()),
      1,
    );
    assertEquals([seen, queue.drain()], [1, [2]]);
  });

  test("leaves evictions exact, also with no spare cell", () => {
    const queue = new SharedLimitedQueue({ capacity: 2, codec: codecs.int32 });
    queue.tryEnqueueMany([1, 2]);
    for (let i = 0; i < 61; i++) dieAtSwap(() => queue.enqueue(-1));
    assertEquals([
      queue.enqueue(3),
      queue.enqueue(4),
      queue.evictedCount,
      queue.drain(),
    ], [1, 2, 2, [3, 4]]);
  });
});
