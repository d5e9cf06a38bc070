import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";

describe("AsyncQueue", () => {
  test("passes objects by reference among producers and consumers, with backpressure", async () => {
    let most = 0;
    const queue = new AsyncQueue({
      capacity: 3,
      onEnqueued: () => most = Math.max(most, queue.size),
    });
    const objects = range(3000).map((id) => ({ id }));
    const producers = range(3).map(async (id) => {
      for (const object of objects.slice(1000 * id, 1000 * id + 1000)) {
        await queue.enqueue(object);
      }
    });
    const consumers = range(2).map(() => Array.fromAsync(queue));
    await Promise.all(producers);
    queue.close();
    const received = (await Promise.all(consumers)).flat().sort((a, b) =>
      a.id - b.id
    );
    assert(
      received.length === 3000 &&
        received.every((object, i) => object === objects[i]),
    );
    assertEquals(most, 3);
  });

  test("is unbounded by default, and closes at the end of a using block", () => {
    const queue = new AsyncQueue();
    {
      using _ = queue;
      assertEquals([
        queue.tryEnqueueMany(range(200_000)),
        queue.capacity,
        queue.isFull,
      ], [200_000, Infinity, false]);
    }
    assertEquals([queue.isClosed, queue.drain()], [true, range(200_000)]);
  });

  test("cancels 100,000 waiters, last first", async () => {
    const queue = new AsyncQueue();
    const controllers = range(100_000).map(() => new AbortController());
    const waits = controllers.map(({ signal }) =>
      queue.dequeue({ signal }).catch(String)
    );
    for (const controller of controllers.slice(1).reverse()) {
      controller.abort("stop");
    }
    queue.tryEnqueueMany([1, 2]);
    assertEquals([new Set(await Promise.all(waits)), queue.drain()], [
      new Set([1, "stop"]),
      [2],
    ]);
  });

  test("takes an item only if it passes a test", () => {
    const queue = new AsyncQueue();
    queue.tryEnqueueMany([1, 2, 3]);
    assertThrows(() => queue.tryDequeueIf(), TypeError, "predicate");
    assertThrows(() => queue.tryDequeueIf(() => null.x), TypeError);
    const tests = [(n) => n > 1, (n) => n === 1, () => queue.tryDequeue()];
    assertEquals(
      [tests.map((test) => queue.tryDequeueIf(test)), queue.drain()],
      [[undefined, 1, undefined], [3]],
    );
  });

  test("calls back in order, and completes once", async () => {
    const calls = [];
    const note = (what) => (item) => calls.push(`${what} ${item ?? "now"}`);
    const queue = new AsyncQueue({
      onEnqueued: note("in"),
      onDequeued: note("out"),
      onCompleted: note("done"),
    });
    const first = queue.dequeue();
    queue.tryEnqueueMany([1, 2, 3]);
    queue.close();
    await first;
    queue.drain();
    queue.clear();
    assertEquals(calls, [
      "in 1",
      "out 1",
      "in 2",
      "in 3",
      "out 2",
      "out 3",
      "done now",
    ]);
    assertThrows(
      () => new AsyncQueue({ onCompleted: 1 }),
      TypeError,
      "onCompleted",
    );
  });

  test("lets no callback jump the line of waiting enqueues", async () => {
    const queue = new AsyncQueue({
      capacity: 1,
      onDequeued: (item) => item === 1 && queue.tryEnqueue("late"),
    });
    const enqueues = [queue.enqueue(1), queue.enqueue(2)];
    assertEquals([queue.tryDequeue(), queue.drain()], [1, [2]]);
    await Promise.all(enqueues);
  });

  test("settles a callback's own call after the waiter that it interrupts", async () => {
    const settled = [];
    const calls = [];
    const take = () =>
      calls.push(queue.dequeue().then((item) => settled.push(item)));
    const queue = new AsyncQueue({
      onDequeued: (item) => item === 1 && queue.tryEnqueue(2) && take(),
    });
    take();
    queue.tryEnqueue(1);
    await Promise.all(calls);
    assertEquals(settled, [1, 2]);
  });

  test("delivers a promise as it is to dequeueMany and for await", async () => {
    const queue = new AsyncQueue();
    const promise = new Promise(() => {});
    queue.tryEnqueueMany([promise, promise]);
    assert((await queue.dequeueMany(1))[0] === promise);
    assert((await queue[Symbol.asyncIterator]().next()).value === promise);
  });

  test("loses no item to a callback that throws, closes or aborts", async () => {
    const { error } = console;
    const errors = [];
    console.error = (_, error) => errors.push(error);
    try {
      const controller = new AbortController();
      const queue = new AsyncQueue({
        onEnqueued: () => null.x,
        onDequeued(item) {
          controller.abort();
          if (item === 1) queue.tryEnqueue(2);
          queue.close();
        },
      });
      const waits = [
        queue.dequeue({ signal: controller.signal }),
        queue.dequeue(),
      ];
      queue.tryEnqueue(1);
      assertEquals(
        [await Promise.all(waits), errors.length, queue.isCompleted],
        [[1, 2], 2, true],
      );
    } finally {
      console.error = error;
    }
  });

  for (const isFull of [false, true]) {
    const state = isFull ? "full" : "empty";
    test(`lets two loops stop waiting for each item of a queue that was ${state}`, async () => {
      const queue = new AsyncQueue({ capacity: 2 });
      let left = Infinity;
      let waits = 0;
      if (isFull) queue.tryEnqueueMany([1, 1]);
      const produce = async () => {
        while (left-- > 0) {
          if (queue.isFull) waits++;
          await queue.enqueue(1);
        }
        queue.close();
      };
      const consume = async () => {
        for await (const _ of queue) if (queue.isEmpty) waits++;
      };
      setTimeout(() => [left, waits] = [10_000, 0]);
      await Promise.all(
        isFull ? [produce(), consume()] : [consume(), produce()],
      );
      assert(waits < 5000, `${waits} waits`);
    });
  }
});
