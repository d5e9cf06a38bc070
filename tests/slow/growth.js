// Sequences of calls that must take linear time. Steps are counted, not timed.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  LimitedQueue,
  ObjectPool,
  select,
  selectSync,
  Semaphore,
  SpscRing,
} from "../../mod.ts";
import { Line } from "../../wait/_line.ts";
import { test } from "../support/deadline.js";
import { countCalls } from "../support/interrupt.js";
import { range } from "../support/threads.js";

/** The lengths of the arrays that `work` makes with `fill`. */
function arraysOf(work) {
  const { fill } = Array.prototype;
  const lengths = [];
  Array.prototype.fill = function (...args) {
    lengths.push(this.length);
    return fill.apply(this, args);
  };
  try {
    work();
  } finally {
    Array.prototype.fill = fill;
  }
  return lengths;
}

describe("growth", () => {
  test("return() looks at no other iterator's wait", async () => {
    const queue = new AsyncQueue();
    const iterators = range(3000).map(() => queue[Symbol.asyncIterator]());
    const { add } = Line.prototype;
    let steps = 0;
    Line.prototype.add = function (place) {
      let next;
      Object.defineProperty(place, "next", {
        get: () => (steps++, next),
        set: (value) => next = value,
      });
      add.call(this, place);
    };
    const waits = iterators.map((iterator) => iterator.next());
    Line.prototype.add = add;
    for (const iterator of iterators.reverse()) iterator.return();
    assert((await Promise.all(waits)).every(({ done }) => done));
    assert(steps >= 3000 && steps <= 9000, `${steps} steps`);
  });

  for (const Queue of [AsyncQueue, BlockingQueue]) {
    test(`a batch on ${Queue.name} may resume past single enqueues`, async () => {
      const queue = new Queue({ capacity: 4, codec: codecs.string(8) });
      let reads = 0;
      const items = new Proxy(range(2000).map(String), {
        get: (array, key) => (reads += key !== "length", array[key]),
      });
      const taken = [];
      for (let at = 0; at < 2000; taken.push(...queue.drain())) {
        at += queue.tryEnqueueMany(items, at);
        taken.push(...queue.drain());
        if (at < 2000) await queue.enqueue(items[at++]);
      }
      assert(reads <= 6000, `${reads} reads`);
      assertEquals(taken, range(2000).map(String));
    });
  }

  for (const where of ["one queue", "a queue each"]) {
    test(`a select looks at each enqueue case a few times, on ${where}`, async () => {
      const item = new Uint8Array(1500);
      const create = () => {
        const queue = new BlockingQueue({ capacity: 2, byteCapacity: 1536 });
        queue.tryEnqueue(item);
        return queue;
      };
      const only = create();
      const cases = range(1000).map(() => ({
        enqueue: item,
        to: where === "one queue" ? only : create(),
      }));
      const stop = new AbortController();
      let waits;
      const loads = countCalls(Atomics, "load", () => {
        waits = range(2).map(() => assertRejects(() => select(cases, stop)));
        stop.abort();
      });
      await Promise.all(waits);
      assert(loads < 200 * cases.length, `${loads} loads`);
    });
  }

  test("a selectSync does not search its cases for each case", () => {
    const cases = range(1000).map(() => {
      const to = new BlockingQueue({ capacity: 1, codec: codecs.int32 });
      to.tryEnqueue(1);
      return { enqueue: 1, to };
    });
    const searches = countCalls(Array.prototype, "find", () => {
      assertThrows(() => selectSync(cases, { timeout: 0 }), DOMException);
    });
    assert(searches < 10, `${searches} searches`);
  });

  test("lowering a Semaphore's capacity looks only at the calls that it rejects", async () => {
    const limit = new Semaphore({ capacity: 3000 });
    const held = limit.tryAcquire({ weight: 3000 });
    const { add } = Line.prototype;
    let steps = 0;
    Line.prototype.add = function (place) {
      const { operation } = place;
      Object.defineProperty(place, "operation", {
        get: () => (steps++, operation),
      });
      add.call(this, place);
    };
    const calls = range(3000, 1).map((weight) =>
      limit.run(() => weight, { weight }).catch(({ name }) => name)
    );
    Line.prototype.add = add;
    steps = 0;
    while (limit.capacity > 1000) limit.capacity--;
    assert(steps < 20 * 3000, `${steps} steps`);
    held.release();
    const expected = (weight) => weight > 1000 ? "RangeError" : weight;
    assertEquals(await Promise.all(calls), range(3000, 1).map(expected));
  });

  test("a resumed batch adds all that fits, counting waiting consumers", async () => {
    const queue = new AsyncQueue({ capacity: 2 });
    const items = range(10);
    assertEquals([queue.tryEnqueueMany(items), queue.drain()], [2, [0, 1]]);
    const waits = range(3).map(() => queue.dequeue());
    assertEquals([queue.tryEnqueueMany(items, 2), await Promise.all(waits)], [
      5,
      [2, 3, 4],
    ]);
  });

  test("a local queue makes no long array, and keeps order over its pages", () => {
    const queue = new LimitedQueue({ capacity: 300_000 });
    const lengths = arraysOf(() => {
      for (let i = 0; i < 700_000; i++) queue.enqueue(i);
    });
    assertEquals([
      Math.max(...lengths),
      queue.at(200_000),
      queue.tryPopNewest(),
    ], [2 ** 16, 600_000, 699_999]);
    assertEquals(queue.drain(), range(299_999, 400_000));
  });

  test("a LimitedQueue is not copied for each change of capacity", () => {
    const queue = new LimitedQueue({ capacity: 1 });
    const slots = arraysOf(() => {
      for (const item of range(5000)) queue.capacity++, queue.enqueue(item);
      while (queue.capacity > 1) queue.capacity--;
    }).reduce((sum, length) => sum + length, 0);
    assert(slots < 30 * 5000, `${slots} slots`);
    assertEquals([queue.toArray(), queue.evictedCount], [[4999], 4999]);
  });

  test("a shared queue makes no array that an engine cannot", () => {
    const capacity = 100_000_001;
    const ring = new SpscRing({ capacity, codec: codecs.int8 });
    ring.tryEnqueueMany(new Int8Array(capacity));
    assertThrows(() => ring.toArray(), RangeError, "100000000");
    assertEquals([ring.drain().length, ring.size], [100_000_000, 1]);
  }, 180_000);

  test("a large ObjectPool knows each idle object", () => {
    const pool = new ObjectPool({ capacity: 100_000, create: () => ({}) });
    const objects = range(100_000).map((id) => ({ id }));
    const refuses = (object) => {
      try {
        return !pool.release(object);
      } catch {
        return true;
      }
    };
    assertEquals([objects.some(refuses), objects.every(refuses)], [
      false,
      true,
    ]);
    assert(objects.toReversed().every((object) => pool.acquire() === object));
  });
});
