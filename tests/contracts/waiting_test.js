import {
  assert,
  assertEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs, QueueClosedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { WAITING } from "../support/subjects.js";
import { isPending, range, turn } from "../support/threads.js";

async function assertTimesOut(wait) {
  assertEquals((await assertRejects(wait, DOMException)).name, "TimeoutError");
}

for (const { name, kind, create, order } of WAITING) {
  const filled = (items, capacity = items.length) => {
    const queue = create(capacity);
    queue.tryEnqueueMany(order(items));
    return queue;
  };

  describe(`${name}, as a queue that waits`, () => {
    test("serves waiting consumers in arrival order", async () => {
      const queue = create(4, codecs.json(8));
      const waits = [queue.dequeue(), queue.dequeueMany(3), queue.dequeue()];
      for (const [i, item] of [null, 0, false].entries()) {
        assert(await isPending(waits[i]));
        await queue.enqueue(item);
        assertEquals(await waits[i], i === 1 ? [item] : item);
      }
    });

    test("takes up to max at once", async () => {
      const queue = filled([1, 2, 3]);
      assertEquals([
        await queue.dequeueMany(2),
        await queue.dequeueMany(Infinity),
      ], [[1, 2], [3]]);
    });

    test("has no effect when a wait times out or is aborted", async () => {
      const queue = create(1);
      for (
        const wait of [
          (options) => queue.dequeue(options),
          (options) => queue.dequeueMany(2, options),
          (options) => queue.whenReadable(options),
          (options) => queue.whenCompleted(options),
        ]
      ) {
        await assertTimesOut(() => wait({ timeout: 0 }));
        await assertTimesOut(() => wait({ timeout: 2 }));
        const controller = new AbortController();
        const pending = wait({ signal: controller.signal, timeout: 2 ** 32 });
        assert(await isPending(pending));
        controller.abort("stop");
        assertEquals(await assertRejects(() => pending), "stop");
      }
      await queue.enqueue(1);
      await turn();
      assertEquals(queue.drain(), [1]);
    });

    test("rejects at once with an aborted signal, though it need not wait", async () => {
      const queue = filled([1], 2);
      const options = { signal: AbortSignal.abort("stop") };
      assertEquals(await assertRejects(() => queue.dequeue(options)), "stop");
      assertEquals(
        await assertRejects(() => queue.enqueue(2, options)),
        "stop",
      );
      assertEquals(await queue.dequeueMany(2, { timeout: 0 }), [1]);
    });

    test("rejects bad arguments", async () => {
      const queue = filled([1], 2);
      await assertRejects(
        () => queue.enqueue(undefined),
        TypeError,
        "undefined",
      );
      await assertRejects(() => queue.dequeueMany(0), RangeError, "max");
      await assertRejects(() => queue.dequeueMany(), TypeError, "max");
      for (
        const wait of [
          (o) => queue.dequeue(o),
          (o) => queue.enqueue(2, o),
          (o) => queue.whenWritable(o),
          (o) => queue.whenCompleted(o),
        ]
      ) {
        for (const timeout of [-1, NaN]) {
          await assertRejects(() => wait({ timeout }), RangeError, "timeout");
        }
        for (
          const options of [
            5,
            null,
            { timeout: "5" },
            { signal: {} },
            { persistent: 0 },
            new AbortController().signal,
          ]
        ) {
          await assertRejects(() => wait(options), TypeError, "Cannot wait");
        }
      }
      assertEquals(queue.drain(), [1]);
    });

    test("delivers every accepted item after close, and then says so", async () => {
      const queue = filled([1, 2], 3);
      const completed = queue.whenCompleted();
      queue.close();
      queue.close("too late");
      assertEquals([
        queue.isClosed,
        queue.isCompleted,
        queue.tryEnqueue(3),
        queue.tryEnqueueMany([3]),
      ], [true, false, false, 0]);
      await assertRejects(() => queue.enqueue(3), QueueClosedError);
      assert(await isPending(completed));
      assertEquals([await queue.whenWritable(), await queue.whenReadable()], [
        false,
        true,
      ]);
      await assertRejects(
        () => queue.enqueue(3, { timeout: 1000 }),
        QueueClosedError,
      );
      assertEquals(await Array.fromAsync(queue), [1, 2]);
      await completed;
      assertEquals([queue.isCompleted, await queue.whenReadable()], [
        true,
        false,
      ]);
      assertEquals(
        "cause" in await assertRejects(() => queue.dequeue(), QueueClosedError),
        false,
      );
      await assertRejects(() => queue.dequeueMany(1), QueueClosedError);
    });

    test("ends every pending wait at close", async () => {
      const queue = create(1);
      const waits = [
        assertRejects(() => queue.dequeue(), QueueClosedError),
        queue.whenReadable(),
        Array.fromAsync(queue),
        queue.whenCompleted(),
      ];
      queue.close();
      assertEquals((await Promise.all(waits)).slice(1), [false, [], undefined]);
    });

    test("ends iteration with the reason, after the items", async () => {
      const queue = filled([1]);
      const reason = new Error("broken");
      queue.close(reason);
      const items = [];
      const error = await assertRejects(async () => {
        for await (const item of queue) items.push(item);
      }, QueueClosedError);
      assertStrictEquals(error.cause, reason);
      assertEquals(items, [1]);
    });

    test("takes nothing more and closes nothing when a loop is left", async () => {
      const queue = filled([1, 2]);
      for await (const _ of queue) break;
      assertEquals([queue.drain(), queue.isClosed], [[2], false]);
      const iterator = queue[Symbol.asyncIterator]();
      const pending = iterator.next();
      await iterator.return();
      queue.tryEnqueue(3);
      assertEquals([
        (await pending).done,
        (await iterator.next()).done,
        queue.drain(),
      ], [true, true, [3]]);
    });

    test("resolves whenReadable after drain, then an enqueue", async () => {
      const queue = filled([1]);
      queue.drain();
      const readable = queue.whenReadable();
      assert(await isPending(readable));
      queue.tryEnqueue(2);
      assertEquals([await readable, queue.size], [true, 1]);
    });

    test("gives the next item to the live waiter among 10,000 aborted ones", async () => {
      const queue = create(1);
      const controller = new AbortController();
      const abandon = () =>
        range(5000).map(() =>
          queue.dequeue({ signal: controller.signal }).catch(() => "aborted")
        );
      const [before, live, after] = [abandon(), queue.dequeue(), abandon()];
      controller.abort();
      queue.tryEnqueue(1);
      assertEquals(await live, 1);
      assertEquals(
        new Set(await Promise.all([...before, ...after])),
        new Set(["aborted"]),
      );
    });

    test("reads nothing ahead into a stream, and loses nothing to a cancel", async () => {
      const queue = filled([1, 2]);
      const stream = queue.toReadableStream();
      let reader = stream.getReader();
      assertEquals((await reader.read()).value, 1);
      await turn();
      assertEquals(queue.drain(), [2]);
      for (const leave of ["releaseLock", "cancel"]) {
        const pending = reader.read().catch(() => ({ done: true }));
        await turn();
        await reader[leave]();
        queue.tryEnqueue(3);
        await turn();
        assertEquals([(await pending).done, queue.drain(), queue.isClosed], [
          true,
          [3],
          false,
        ]);
        if (!stream.locked) reader = stream.getReader();
      }
    });

    test("carries the end of a stream, and its failure", async () => {
      const queue = create(4);
      await ReadableStream.from([1, 2]).pipeTo(queue.toWritableStream());
      assertEquals(
        await Array.fromAsync(queue.toReadableStream()),
        order([1, 2]),
      );
      const broken = create(4);
      await broken.toWritableStream().abort("broken");
      const read = () => broken.toReadableStream().getReader().read();
      assertEquals(
        (await assertRejects(read, QueueClosedError)).cause,
        "broken",
      );
    });

    test("reads nothing ahead for a new reader", async () => {
      const queue = create(1);
      const stream = queue.toReadableStream();
      const first = stream.getReader();
      const abandoned = assertRejects(() => first.read());
      await turn();
      first.releaseLock();
      const second = stream.getReader();
      queue.tryEnqueue(1);
      await Promise.all([abandoned, turn()]);
      assertEquals([queue.size, (await second.read()).value], [1, 1]);
    });

    test("does not let a failed stream look like a finished one", async () => {
      for (
        const fail of [
          (writer) => writer.abort(),
          (writer) => writer.write(undefined),
        ]
      ) {
        const queue = create(1);
        const writer = queue.toWritableStream().getWriter();
        await Promise.allSettled([fail(writer), writer.closed]);
        await assertRejects(() => Array.fromAsync(queue), QueueClosedError);
      }
    });

    test("settles calls in order, so that the end never overtakes an item", async () => {
      const queue = filled([1, 2]);
      queue.close();
      const iterator = queue[Symbol.asyncIterator]();
      const settled = [];
      await new Promise((resolve) => setTimeout(resolve, 6));
      const calls = [
        iterator.next(),
        iterator.return(),
        queue.dequeue(),
        queue.dequeue(),
      ];
      await Promise.all(
        calls.map((call, i) =>
          call.finally(() => settled.push(i)).catch(() => {})
        ),
      );
      assertEquals(settled, [0, 1, 2, 3]);
    });

    test("delivers an item that came in time, however late the thread looks", async () => {
      const queue = create(1);
      const item = queue.dequeue({ timeout: 1 });
      queue.tryEnqueue(1);
      for (const end = Date.now() + 5; Date.now() < end;);
      assertEquals(await item, 1);
    });

    test("settles next, next and return in call order", async () => {
      const iterator = filled([1])[Symbol.asyncIterator]();
      const settled = [];
      await Promise.all(
        [iterator.next(), iterator.next(), iterator.return()].map((call, i) =>
          call.then(({ value }) => settled.push([i, value]))
        ),
      );
      assertEquals(settled, [[0, 1], [1, undefined], [2, undefined]]);
    });

    test("settles calls of different kinds in call order", async () => {
      const queue = create(8);
      const settled = [];
      const calls = [
        queue.dequeueMany(1),
        queue.whenReadable(),
        queue.consume().next(),
        queue.dequeue(),
      ].map((call, i) => call.then(() => settled.push(i)));
      queue.tryEnqueueMany([1, 2, 3]);
      await Promise.all(calls);
      assertEquals(settled, [0, 1, 2, 3]);
    });

    test("reads nothing ahead, whatever locks the stream next", async () => {
      for (
        const lock of [
          (stream) => stream.values(),
          (stream) => stream[Symbol.asyncIterator](),
          (stream) => {
            const write = () => new Promise(() => {});
            const writable = new WritableStream({ write });
            const writer = writable.getWriter();
            writer.write(0);
            writer.releaseLock();
            const readable = new ReadableStream();
            return stream.pipeThrough({ writable, readable });
          },
        ]
      ) {
        const queue = create(1);
        const stream = queue.toReadableStream();
        const reader = stream.getReader();
        const abandoned = assertRejects(() => reader.read());
        await turn();
        reader.releaseLock();
        const next = lock(stream);
        queue.tryEnqueue(1);
        await Promise.all([abandoned, turn()]);
        await next.return?.();
        assertEquals(queue.drain(), [1]);
      }
    });

    test("consumes with a timeout for each item, and an abort before a backlog", async () => {
      const queue = filled([1, 2, 3]);
      const stop = new AbortController();
      const items = [];
      const consume = async (options) => {
        for await (const item of queue.consume(options)) {
          items.push(item), stop.abort("stop");
        }
      };
      assertEquals([await assertRejects(() => consume(stop)), items], ["stop", [
        1,
      ]]);
      await assertTimesOut(() => consume({ timeout: 1 }));
      queue.close();
      await consume({ timeout: 1 });
      assertEquals(items, [1, 2, 3]);
      assertThrows(() => queue.consume({ timeout: -1 }), RangeError, "timeout");
    });

    test("lingers until the batch is whole, or the queue full or closed", async () => {
      for (
        const [max, end, expected] of [
          [2, (queue) => queue.tryEnqueue(2), [1, 2]],
          [9, (queue) => queue.tryEnqueueMany([2, 3]), [1, 2, 3]],
          [9, (queue) => queue.close(), [1]],
        ]
      ) {
        const queue = create(3);
        const batch = queue.dequeueMany(max, { linger: 600_000 });
        queue.tryEnqueue(1);
        assertEquals([await isPending(batch), queue.size], [true, 1]);
        end(queue);
        assertEquals(await batch, order(expected));
      }
    });

    test("lingers from the first item on, and gives what a timeout finds", async () => {
      const queue = create(4);
      const batch = queue.dequeueMany(3, { linger: 1 });
      await assertTimesOut(() => queue.whenCompleted({ timeout: 5 }));
      assert(await isPending(batch));
      queue.tryEnqueue(1);
      assertEquals(await batch, [1]);
      const options = { linger: Infinity, timeout: 2 };
      await assertTimesOut(() => queue.dequeueMany(3, options));
      queue.tryEnqueue(2);
      assertEquals(await queue.dequeueMany(3, options), [2]);
      await assertRejects(
        () => queue.dequeueMany(3, { linger: -1 }),
        RangeError,
        "linger",
      );
    });

    test("loses nothing to an aborted linger, and serves the next waiter", async () => {
      const queue = filled([1], 4);
      const stop = new AbortController();
      const batch = assertRejects(() =>
        queue.dequeueMany(3, { linger: 600_000, signal: stop.signal })
      );
      const next = queue.dequeue();
      assert(await isPending(next));
      stop.abort();
      assertEquals([(await batch).name, await next], ["AbortError", 1]);
    });

    test("does not time a look out behind a batch that lingers", async () => {
      const queue = filled([1], 4);
      const batch = queue.dequeueMany(3, { linger: 60_000 });
      assertEquals(await queue.whenReadable({ timeout: 5 }), true);
      queue.close();
      assertEquals(await batch, [1]);
    });

    test("lingers on when its items are taken meanwhile", async () => {
      const queue = filled([1], 4);
      const batch = queue.dequeueMany(3, { linger: 1 });
      assertEquals(queue.drain(), [1]);
      await assertTimesOut(() => queue.whenCompleted({ timeout: 5 }));
      queue.tryEnqueue(2);
      assertEquals(await batch, [2]);
    });

    test("gives batches, and ends them as a loop ends", async () => {
      const queue = filled([1, 2, 3], 4);
      const loops = range(2).map(() => Array.fromAsync(queue.batches(2)));
      await turn();
      queue.close();
      assertEquals((await Promise.all(loops)).flat().sort(), [[1, 2], [3]]);
      const broken = filled([1], 4);
      const batches = broken.batches(2, { linger: 60_000 });
      const first = batches.next();
      assert(await isPending(first));
      broken.close(new Error("disk full"));
      assertEquals((await first).value, [1]);
      await assertRejects(() => batches.next(), QueueClosedError, "disk full");
      assertThrows(() => queue.batches(0), RangeError, "max");
      assertThrows(
        () => queue.batches(1, { linger: -1 }),
        RangeError,
        "linger",
      );
    });

    test("takes no batch for a loop that was left, or aborted", async () => {
      const queue = filled([1], 4);
      const batches = queue.batches(2, { linger: 60_000 });
      const pending = batches.next();
      await batches.return();
      const aborted = queue.batches(2, { signal: AbortSignal.abort("stop") });
      assertEquals(await assertRejects(() => aborted.next()), "stop");
      assertEquals([(await pending).done, queue.drain()], [true, [1]]);
    });

    test("aborts an idle writable stream by its signal", async () => {
      const queue = create(1);
      const stop = new AbortController();
      const { closed } = queue.toWritableStream(stop).getWriter();
      stop.abort("stop");
      assertEquals([await assertRejects(() => closed), queue.isClosed], [
        "stop",
        true,
      ]);
    });

    if (kind === "limited") return;

    test("ends a pipe's write that waits for room by the stream's signal", async () => {
      const queue = create(1);
      const stop = new AbortController();
      const pipe = ReadableStream.from([1, 2, 3]).pipeTo(
        queue.toWritableStream(stop),
        stop,
      );
      await queue.whenReadable();
      assert(await isPending(pipe));
      stop.abort("stop");
      assertEquals([await assertRejects(() => pipe), queue.drain()], ["stop", [
        1,
      ]]);
      assertEquals((await assertRejects(() => queue.dequeue())).cause, "stop");
    });

    test("lets un-awaited enqueues in in call order, with nobody jumping the line", async () => {
      const queue = create(1, codecs.string(8));
      const items = range(50).map(String);
      const enqueues = items.map((item) => queue.enqueue(item));
      for (const item of items.slice(0, -1)) {
        assertEquals([await queue.dequeue(), queue.tryEnqueue("jump")], [
          item,
          false,
        ]);
      }
      await Promise.all(enqueues);
    });

    test("lets an enqueue that has its room in before a close", async () => {
      const queue = filled([1]);
      const enqueue = queue.enqueue(2);
      queue.tryDequeue();
      queue.close();
      assertEquals([await enqueue, queue.drain()], [undefined, [2]]);
    });

    test("adds nothing when an enqueue times out, is aborted or is closed out", async () => {
      const queue = filled([1]);
      await assertTimesOut(() => queue.enqueue(2, { timeout: 1 }));
      await assertTimesOut(() => queue.whenWritable({ timeout: 1 }));
      const controller = new AbortController();
      const aborted = assertRejects(() =>
        queue.enqueue(3, { signal: controller.signal })
      );
      const closedOut = assertRejects(() => queue.enqueue(4), QueueClosedError);
      controller.abort();
      queue.close();
      assertEquals(await Array.fromAsync(queue), [1]);
      await Promise.all([aborted, closedOut]);
    });

    for (
      const [method, ...args] of [
        ["tryDequeue"],
        ["drain"],
        ["clear"],
        ["tryDequeueLatest"],
        ["tryDequeueInto", new Int32Array(1)],
        ["tryDequeueInto", new Int8Array(1)],
      ]
    ) {
      test(`wakes a producer after ${method}(${args[0]?.constructor.name ?? ""})`, async () => {
        const queue = filled([1]);
        // Shorter than the watchdog, which would hide a missing wake-up.
        const writable = queue.whenWritable({ timeout: 900 });
        queue[method](...args);
        assertEquals(await writable, true);
      });
    }

    test("holds a writable stream back, and lets an abort through", async () => {
      const queue = filled([1]);
      const writer = queue.toWritableStream().getWriter();
      const write = writer.write(2);
      assert(await isPending(write));
      await Promise.allSettled([writer.abort("stop"), write, writer.closed]);
      assertEquals([queue.drain(), queue.isClosed], [[1], true]);
    });
  });
}
