import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncQueue, QueueClosedError, select } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { isPending, range } from "../support/threads.js";

const local = (capacity = 1000) => new AsyncQueue({ capacity });

describe("a rendezvous", () => {
  test("resolves an enqueue when a consumer has the item", async () => {
    const queue = local(0);
    const enqueues = [1, 2, 3, 4, 5, 6].map((item) => queue.enqueue(item));
    assert(await isPending(enqueues[0]));
    assertEquals([queue.size, queue.isEmpty, queue.isFull, queue.toArray()], [
      0,
      true,
      true,
      [],
    ]);
    assertEquals([
      await queue.dequeue(),
      await isPending(enqueues[0]),
      await isPending(enqueues[1]),
    ], [1, false, true]);
    const target = new Int32Array(1);
    assertEquals([
      queue.tryDequeueIf((item) => item > 2),
      queue.tryDequeueIf((item) => item === 2),
      queue.tryDequeueInto(target),
      target[0],
      queue.tryDequeue(),
      await queue.dequeueMany(9, { linger: 60_000 }),
    ], [undefined, 2, 1, 3, 4, [5, 6]]);
    await Promise.all(enqueues);
  });

  test("lets a try… call succeed only if the other side waits", async () => {
    const queue = local(0);
    const readable = queue.whenReadable();
    assertEquals([queue.tryEnqueue(1), queue.tryDequeue()], [false, undefined]);
    assert(await isPending(readable));
    const waits = [queue.dequeue(), queue.dequeue()];
    assertEquals(queue.tryEnqueueMany([2, 3, 4]), 2);
    assertEquals(await Promise.all([readable, ...waits]), [true, 2, 3]);
  });

  test("is readable, or writable, while the other side waits", async () => {
    const queue = local(0);
    const [readable, writable] = [queue.whenReadable(), queue.whenWritable()];
    assertEquals([await isPending(readable), await isPending(writable)], [
      true,
      true,
    ]);
    const sent = queue.enqueue(1);
    assertEquals([await readable, await isPending(sent)], [true, true]);
    assertEquals([await queue.dequeue(), await sent, await writable], [
      1,
      undefined,
      true,
    ]);
    const again = queue.whenWritable();
    const item = queue.dequeue();
    assertEquals([await again, queue.tryEnqueue(2), await item], [
      true,
      true,
      2,
    ]);
  });

  test("hands over nothing of an enqueue that fails", async () => {
    const queue = local(0);
    await assertRejects(() => queue.enqueue(1, { timeout: 1 }), DOMException);
    assertEquals(queue.tryDequeue(), undefined);
    const closedOut = assertRejects(() => queue.enqueue(2), QueueClosedError);
    queue.close();
    assertEquals([queue.isCompleted, await Array.fromAsync(queue)], [true, []]);
    await closedOut;
  });

  test("works with select, whichever side comes first", async () => {
    const [a, b] = [local(0), local(0)];
    const selected = select([a, b]);
    assertEquals([b.tryEnqueue(1), a.tryEnqueue(2)], [true, false]);
    assertEquals(await selected, { index: 1, value: 1 });
    const sent = [a.enqueue(3), b.enqueue(4)];
    assertEquals([await select([a, b]), await isPending(sent[1])], [{
      index: 0,
      value: 3,
    }, true]);
    assertEquals(await select([a, b]), { index: 1, value: 4 });
  });

  test("loses no offer to one that a callback makes meanwhile", async () => {
    const queue = local(0);
    const other = new AsyncQueue({
      onEnqueued: () => queue.enqueue("first"),
      onDequeued: () => queue.tryEnqueue("second"),
    });
    const selected = select([other, queue]);
    other.tryEnqueue(1);
    assertEquals([(await selected).value, queue.drain()], [1, ["first"]]);
  });

  test("hands on an item that a callback enqueues", async () => {
    for (const callback of ["onEnqueued", "onDequeued"]) {
      const queue = new AsyncQueue({
        capacity: 0,
        [callback]: (item) => item < 3 && queue.enqueue(item + 1),
      });
      const items = range(3).map(() => queue.dequeue());
      await queue.enqueue(1);
      assertEquals(await Promise.all(items), [1, 2, 3]);
    }
  });

  test("passes every item among many tasks, and calls back for each", async () => {
    const calls = [];
    const queue = new AsyncQueue({
      capacity: 0,
      onEnqueued: (item) => calls.push(item + queue.size),
      onDequeued: (item) => calls.push(item + queue.size),
    });
    const consumers = [
      Array.fromAsync(queue),
      Array.fromAsync(queue.toReadableStream()),
    ];
    await Promise.all(
      range(3).map(async (id) => {
        for (const item of range(5000, 5000 * id)) await queue.enqueue(item);
      }),
    );
    queue.close();
    const sorted = (items) => items.flat().sort((a, b) => a - b);
    assertEquals(sorted(await Promise.all(consumers)), range(15_000));
    assertEquals(sorted(calls), sorted([range(15_000), range(15_000)]));
  });
});
