import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, SharedLimitedQueue } from "../mod.ts";
import { test } from "./support/deadline.js";
import { dieAtCommit, stallAtCommit } from "./support/interrupt.js";
import { outputOf, script } from "./support/project.js";
import { POLLED } from "./support/subjects.js";
import { range } from "./support/threads.js";

/** Cells so wide that a ring has only three to spare. */
const WIDE = codecs.json(40_000);

describe("a producer that stops between claim and commit", () => {
  for (const { name, Class, create } of POLLED.slice(1)) {
    test(`blocks no other in ${name}, with no recover`, () => {
      const queue = create(2);
      const dying = Class.attach(queue.handle, codecs.int32);
      queue.tryEnqueue(1);
      dieAtCommit(() => dying.tryEnqueue(-1));
      assertEquals([queue.size, queue.drain()], [1, [1]]);
      for (let lap = 0; lap < 3000; lap++) {
        assertEquals([
          queue.tryEnqueueMany([lap, 7, 8]),
          queue.size,
          queue.drain(),
        ], [2, 2, [lap, 7]]);
      }
    });

    test(`gets its cell back in ${name} if it was only slow, any number of times`, () => {
      const queue = create(1, WIDE);
      const slow = Class.attach(queue.handle, WIDE);
      for (let i = 0; i < 50; i++) {
        assert(stallAtCommit(() => slow.tryEnqueue(i), () => queue.recover()));
        assertEquals(queue.drain(), [i]);
      }
    });

    test(`costs only its cells in ${name}, and nobody hangs when all are gone`, () => {
      const queue = create(1, WIDE);
      let deaths = 0;
      for (; queue.tryEnqueue(1); deaths++) {
        assertEquals(queue.drain(), [1]);
        dieAtCommit(() => queue.tryEnqueue(2));
        queue.recover();
      }
      assert(deaths >= 4);
      assertEquals([queue.size, queue.tryDequeue(), queue.isFull], [
        0,
        undefined,
        true,
      ]);
    });

    test(`leaves ${name} its capacity, at a bounded cost, if it was in a large batch`, () => {
      const queue = create(60_000);
      const batch = Int32Array.from(range(60_000));
      dieAtCommit(() => queue.tryEnqueueMany(batch));
      queue.recover();
      const { load } = Atomics;
      let loads = 0;
      Atomics.load = (...args) => (loads++, load(...args));
      try {
        for (let lap = 0; lap < 3; lap++) {
          assertEquals([queue.tryEnqueueMany(batch), queue.tryEnqueue(0)], [
            60_000,
            false,
          ]);
          assertEquals(queue.drain(), [...batch]);
        }
      } finally {
        Atomics.load = load;
      }
      assert(loads < 60_000, `${loads} loads`);
    });
  }

  test("leaves an eviction one step while there are spare cells", () => {
    const queue = new SharedLimitedQueue({ capacity: 1, codec: WIDE });
    queue.enqueue(1);
    for (let i = 0; i < 3; i++) {
      dieAtCommit(() => queue.enqueue(-1)), queue.recover();
    }
    const other = SharedLimitedQueue.attach(queue.handle, WIDE);
    let seen;
    assertEquals(
      stallAtCommit(() => queue.enqueue(2), () => seen = other.tryPeek()),
      1,
    );
    assertEquals([seen, queue.drain()], [1, [2]]);
  });

  test("leaves evictions exact, however often it happens at one item", () => {
    const queue = new SharedLimitedQueue({ capacity: 2, codec: codecs.int32 });
    queue.tryEnqueueMany([1, 2]);
    for (let i = 0; i < 6; i++) {
      dieAtCommit(() => queue.enqueue(-1)), queue.recover();
    }
    assertEquals([
      queue.enqueue(3),
      queue.enqueue(4),
      queue.evictedCount,
      queue.drain(),
    ], [1, 2, 2, [3, 4]]);
  });
});

describe("worker.terminate()", () => {
  // Deno's does not stop a busy worker. The explorer covers Deno.
  if (!globalThis.Bun) return;
  test("leaves no hang and no torn or repeated item", async () => {
    const output = await outputOf(...script("tests/programs/kills.js", "96"));
    assertEquals(JSON.parse(output).kills, 96);
  });
});
