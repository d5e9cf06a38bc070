import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs, QueueClosedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range, spawn, turn } from "../support/threads.js";

const create = (capacity, backing) =>
  new BlockingQueue({ capacity, codec: codecs.int32, backing });

describe("BlockingQueue", () => {
  test("blocks until a timeout or a close, with no effect", () => {
    const queue = create(1);
    const timeout = { timeout: 2 };
    for (
      const take of [
        () => queue.dequeueSync(timeout),
        () => queue.dequeueManySync(2, timeout),
        () => [...queue.consumeSync(timeout)],
      ]
    ) {
      assertEquals(assertThrows(take, DOMException).name, "TimeoutError");
    }
    queue.enqueueSync(1);
    assertThrows(() => queue.enqueueSync(2, { timeout: 0 }), DOMException);
    assertThrows(
      () => queue.dequeueSync({ timeout: -1 }),
      RangeError,
      "timeout",
    );
    assertThrows(
      () => queue.dequeueSync({ signal: new AbortController().signal }),
      TypeError,
      "use dequeue",
    );
    queue.close();
    assertThrows(() => queue.enqueueSync(2), QueueClosedError);
    assertEquals(queue.dequeueManySync(5), [1]);
    assertThrows(() => queue.dequeueSync(), QueueClosedError);
  });

  test("lingers in a blocking call, for another thread's items", async () => {
    const queue = create(8);
    const batches = spawn(({ BlockingQueue, codecs }, handle) => {
      const queue = BlockingQueue.attach(handle, codecs.int32);
      return [3, 3].map((max) =>
        queue.dequeueManySync(max, { linger: 600_000 })
      );
    }, queue.handle);
    for (const item of range(4)) await queue.enqueue(item), await turn();
    queue.close();
    assertEquals(await batches, [[0, 1, 2], [3]]);
  });

  test("ends a blocking linger at its time, or at a timeout", () => {
    const queue = create(8);
    for (
      const options of [{ linger: 1 }, { linger: Infinity, timeout: 1 }, {
        linger: 9,
        timeout: 0,
      }]
    ) {
      queue.tryEnqueue(1);
      assertEquals(queue.dequeueManySync(3, options), [1]);
    }
    assertThrows(
      () => queue.dequeueManySync(3, { linger: 1, timeout: 2 }),
      DOMException,
    );
    queue.close();
    assertThrows(
      () => queue.dequeueManySync(3, { linger: 1 }),
      QueueClosedError,
    );
  });

  test("gives batches to a thread that blocks, until it is completed", () => {
    const queue = create(8);
    queue.tryEnqueueMany([1, 2, 3]);
    const batches = queue.batchesSync(2, { linger: 1, timeout: 5 });
    assertEquals([batches.next().value, batches.next().value], [[1, 2], [3]]);
    assertThrows(() => batches.next(), DOMException, "Timed out");
    queue.close("broken");
    assertThrows(() => batches.next(), QueueClosedError, "broken");
  });

  test("lingers anew in a blocking call, once a rival has taken the first item", () => {
    const queue = create(8);
    const rival = BlockingQueue.attach(queue.handle, codecs.int32);
    queue.tryEnqueue(1);
    // Each stands for what other threads do during one sleep.
    const events = [
      () => rival.drain(),
      () => rival.tryEnqueue(2),
      () => rival.close(),
    ];
    const [{ wait }, naps] = [Atomics, []];
    Atomics.wait = (...args) => {
      if (args[3] > 0) naps.push(args[3] === 1000), events.shift()();
      return wait(...args);
    };
    try {
      assertEquals(queue.dequeueManySync(9, { linger: 999 }), [2]);
    } finally {
      Atomics.wait = wait;
    }
    // Only the sleep on an empty queue has no linger to end it.
    assertEquals(naps, [false, true, false]);
  });

  test("keeps call order between awaited and blocking enqueues", async () => {
    const queue = create(1);
    const pending = [1, 2, 3].map((item) => queue.enqueue(item));
    const received = spawn(
      (
        { BlockingQueue, codecs },
        handle,
      ) => [...BlockingQueue.attach(handle, codecs.int32).consumeSync()],
      queue.handle,
    );
    while (queue.tryPeek() === 1) await turn();
    queue.enqueueSync(4, { timeout: 10_000 });
    queue.close();
    await Promise.all(pending);
    assertEquals(await received, [1, 2, 3, 4]);
  });

  test("does not block on its own waiting calls", async () => {
    const queue = new BlockingQueue({ capacity: 1, codec: codecs.string(8) });
    const options = { timeout: 900 };
    const enqueues = ["a", "b", "c", "d"].map((item) => queue.enqueue(item));
    const taken = [
      queue.dequeueSync(options),
      queue.dequeueSync(options),
      ...queue.dequeueManySync(9, options),
      queue.consumeSync(options).next().value,
    ];
    const dequeues = [queue.dequeue(), queue.dequeue()];
    for (const item of ["e", "f", "g"]) queue.enqueueSync(item, options);
    await Promise.all(enqueues);
    assertEquals(
      [...taken, ...await Promise.all(dequeues), ...queue.drain()].join(""),
      "abcdefg",
    );
  });

  test("keeps a blocked call's item though a codec makes another block", async () => {
    const codec = codecs.custom({
      name: "nosy",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode([n]) {
        if (n !== 1) return n;
        queue.enqueueSync(8);
        assertThrows(() => queue.enqueueSync(9, { timeout: 0 }), DOMException);
        return n;
      },
    });
    const queue = new BlockingQueue({ capacity: 1, codec });
    const dequeues = [queue.dequeue(), queue.dequeue()];
    queue.enqueueSync(1);
    queue.enqueueSync(2, { timeout: 900 });
    assertEquals([...await Promise.all(dequeues), ...queue.drain()], [1, 8, 2]);
  });

  test("encodes a waiting item at the call", async () => {
    const queue = new BlockingQueue({ capacity: 1, codec: codecs.json(16) });
    const item = { n: 0 };
    const pending = range(3).map(() => (item.n++, queue.enqueue(item)));
    for (const n of [1, 2, 3]) assertEquals(await queue.dequeue(), { n });
    await Promise.all(pending);
  });

  test("gives other threads the text of the first reason", async () => {
    const queue = create(1);
    const cause = spawn(({ BlockingQueue, codecs }, handle) => {
      try {
        for (
          const _ of BlockingQueue.attach(handle, codecs.int32).consumeSync()
        );
      } catch (error) {
        return [error.name, error.cause, error.message.includes(error.cause)];
      }
    }, queue.handle);
    queue.close(new RangeError("kaputt 😀"));
    queue.close("second");
    assertEquals(await cause, [
      "QueueClosedError",
      "RangeError: kaputt 😀",
      true,
    ]);
  });

  test("closes whatever the reason is", () => {
    for (
      const [reason, text] of [
        ["x".repeat(5000), `${"x".repeat(1022)}…`],
        [Object.create(null), "a reason that has no text"],
        [{ status: 404 }, '{"status":404}'],
        [[{ id: 1n, tags: new Set("a") }], '[{"id":"1","tags":["a"]}]'],
        [((o) => o.self = o)({}), '{"self":"(repeated)"}'],
        [{ toString: () => "own words" }, "own words"],
        [null, "null"],
        ["", ""],
      ]
    ) {
      const queue = create(1);
      queue.close(reason);
      const other = BlockingQueue.attach(queue.handle, codecs.int32);
      assertEquals(
        assertThrows(() => other.dequeueSync(), QueueClosedError).cause,
        text,
      );
    }
  });

  test("never makes a producer wait over the limited backing", async () => {
    const queue = create(2, "limited");
    for (const item of range(3)) await queue.enqueue(item);
    queue.enqueueSync(3);
    assertEquals([
      await queue.whenWritable(),
      queue.evictedCount,
      queue.drain(),
    ], [true, 2, [2, 3]]);
  });

  test("refuses an unknown backing", () => {
    for (const backing of ["fifo", "toString", null]) {
      assertThrows(() => create(1, backing), TypeError, '"growable"');
    }
  });

  test("rejects only the waiter whose item cannot be decoded", async () => {
    const codec = codecs.custom({
      name: "x",
      maxBytes: 1,
      encode: (n) => Uint8Array.of(n),
      decode: ([n]) => n || null.x,
    });
    const queue = new BlockingQueue({ capacity: 2, codec });
    const waits = [
      assertRejects(() => queue.dequeue(), TypeError),
      queue.dequeue(),
    ];
    queue.tryEnqueueMany([0, 1]);
    assertEquals((await Promise.all(waits))[1], 1);
  });

  // On a simulated clock, where each item takes 3 ms, so that load cannot
  // matter.
  for (
    const [name, step] of Object.entries({
      "enqueue": (queue) => queue.enqueue(1),
      "dequeue": (queue) => queue.dequeue(),
      "dequeueMany": (queue) => queue.dequeueMany(1),
      "for await": (queue) => queue[Symbol.asyncIterator]().next(),
      "whenReadable": (queue) => queue.whenReadable(),
    })
  ) {
    test(`lets the event loop turn within 20 ms of a busy ${name}`, async () => {
      const queue = create(1000);
      queue.tryEnqueueMany(range(500));
      const { now } = Date;
      let [time, lastTurn, stall] = [0, 0, 0];
      let immediate = setImmediate(function onTurn() {
        lastTurn = time;
        immediate = setImmediate(onTurn);
      });
      try {
        for (Date.now = () => time; time < 600; time += 3) {
          await step(queue);
          stall = Math.max(stall, time - lastTurn);
        }
      } finally {
        Date.now = now;
        clearImmediate(immediate);
      }
      assert(stall <= 20, `Stalled for ${stall} ms`);
    });
  }

  test("lets a timer end a loop that always finds an item", async () => {
    const queue = create(4);
    let count = 0;
    queue.tryEnqueue(1);
    for await (const item of queue) {
      // From within the loop, as even its first step may have to let timers run.
      if (count === 0) setTimeout(() => queue.close(), 5);
      count += queue.tryEnqueue(item);
    }
    assert(count > 0 && queue.isCompleted);
  });

  test("notifies nobody when nobody sleeps", () => {
    const queue = create(4);
    const { notify } = Atomics;
    let calls = 0;
    Atomics.notify = (...args) => (calls++, notify(...args));
    try {
      assertThrows(() => queue.dequeueSync({ timeout: 1 }), DOMException);
      for (const item of range(100)) {
        queue.enqueueSync(item), queue.dequeueSync();
      }
    } finally {
      Atomics.notify = notify;
    }
    assert(calls <= 1, `${calls} calls`);
  });
});
