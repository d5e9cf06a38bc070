// The cases that `select` and `selectSync` have in common, above all `{ enqueue, to }`.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  QueueClosedError,
  select,
  selectSync,
} from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { isPending, range, spawn, turn } from "../support/threads.js";

const local = (capacity = 1) => new AsyncQueue({ capacity });
const shared = (capacity = 1, options = {}) =>
  new BlockingQueue({ capacity, ...options });
const put = (enqueue, to) => ({ enqueue, to });
const added = (index) => ({ index, value: true });

/** `selectSync`, with a promise for its outcome. */
const blocking = (...args) =>
  new Promise((resolve) => resolve(selectSync(...args)));

function filled(queue) {
  while (queue.tryEnqueue("old"));
  return queue;
}

const SUBJECTS = {
  "select over AsyncQueues": [select, local, local],
  "select over BlockingQueues": [select, shared, shared],
  "select over a mix": [select, local, shared],
  "selectSync": [blocking, shared, shared],
};

for (const [name, [choose, ...makers]] of Object.entries(SUBJECTS)) {
  const create = (capacity) => makers.map((make) => make(capacity));

  describe(`${name}, with enqueues`, () => {
    test("takes turns between two cases on one queue, if it is fair", async () => {
      const [queue] = create(6);
      for (const _ of range(3)) {
        for (const _ of range(2)) {
          await choose([put("a", queue), put("b", queue)], { fair: true });
        }
      }
      assertEquals(queue.toArray().join(""), "ababab");
      const takes = [];
      for (const _ of range(4)) {
        takes.push((await choose([queue, queue], { fair: true })).index);
      }
      assertEquals(takes, [0, 1, 0, 1]);
    });

    test("does only the earliest case that is ready", async () => {
      const [a, b] = create();
      const cases = [b, put(1, a), put(2, b)];
      const outcomes = [];
      for (const _ of range(3)) {
        outcomes.push([await choose(cases), a.toArray(), b.toArray()]);
      }
      assertEquals(outcomes, [
        [added(1), [1], []],
        [added(2), [1], [2]],
        [{ index: 0, value: 2 }, [1], []],
      ]);
    });

    test("starves neither side of a queue when fair", async () => {
      const [a, b] = create(100);
      a.tryEnqueueMany(range(50));
      const counts = [0, 0, 0];
      for (const n of range(30)) {
        counts[
          (await choose([a, put(n, a), put(n, b)], { fair: true })).index
        ]++;
      }
      assertEquals(counts, [10, 10, 10]);
    });

    test("leaves out a closed queue, and rejects once no case is left", async () => {
      const [a, b] = create(2);
      a.tryEnqueue(1);
      a.close("broken");
      const cases = [put(2, a), a, put(3, b)];
      assertEquals([await choose(cases), await choose(cases)], [
        { index: 1, value: 1 },
        added(2),
      ]);
      b.close();
      const { cause } = await assertRejects(
        () => choose(cases),
        QueueClosedError,
      );
      assertEquals([cause, a.drain(), b.drain()], ["broken", [], [3]]);
      await assertRejects(() => choose([]), QueueClosedError);
    });

    test("counts a closed queue as ready, if it is asked to", async () => {
      const [a, b] = create(2);
      const options = { includeCompleted: true };
      a.tryEnqueue(1);
      a.close();
      assertEquals(await choose([put(2, a), put(2, b)], options), {
        index: 0,
        value: undefined,
      });
      b.close("broken");
      const failing = () => choose([put(2, b), a], options);
      await assertRejects(
        failing,
        QueueClosedError,
        "enqueue: the queue is closed (broken)",
      );
      assertEquals([a.drain(), b.size], [[1], 0]);
    });

    test("adds and takes nothing when it times out", async () => {
      const [a, b] = create();
      for (const timeout of [0, 5]) {
        const waiting = () => choose([a, put(1, filled(b))], { timeout });
        await assertRejects(waiting, DOMException, "Timed out");
        assertEquals(b.drain(), ["old"]);
        await turn();
        assertEquals(b.size, 0);
      }
    });

    test("names a case that is not valid, before any takes effect", async () => {
      const [a, b] = create(2);
      a.tryEnqueue(1);
      const small = shared(1, { codec: codecs.int8 });
      const tight = shared(1, { byteCapacity: 512 });
      const closed = shared();
      closed.close();
      const faults = [
        [null, TypeError],
        [{ enqueue: 1 }, TypeError],
        [{ to: b }, TypeError],
        [put(1, {}), TypeError],
        [put(undefined, b), TypeError],
        [put(() => {}, shared()), TypeError],
        [put(() => {}, closed), TypeError],
        [put(300, small), RangeError],
        [put("x".repeat(2000), tight), RangeError],
      ];
      for (const [fault, Class] of faults) {
        // The case before it has the same item, if that can be had.
        const item = typeof fault?.enqueue === "function"
          ? 0
          : fault?.enqueue ?? 0;
        const failing = () => choose([a, put(item, b), fault]);
        await assertRejects(failing, Class, "queues[2]");
      }
      assertEquals([a.drain(), b.size], [[1], 0]);
    });

    test("goes behind the enqueues that wait", async () => {
      const [a, b] = create();
      const earlier = filled(a).enqueue("earlier");
      (a.handle ? BlockingQueue.attach(a.handle) : a).tryDequeue();
      assertEquals(await choose([put(1, a), put(2, b)]), added(1));
      await earlier;
      assertEquals(a.drain(), ["earlier"]);
    });
  });

  if (choose !== select) continue;

  describe(`${name}, waiting with enqueues`, () => {
    test("does exactly one of the cases that become ready", async () => {
      const [a, b] = create().map(filled);
      const chosen = select([put(1, a), put(2, b), put(3, a)]);
      assert(await isPending(chosen));
      a.tryDequeue();
      b.tryDequeue();
      assertEquals(await chosen, added(0));
      await turn();
      assertEquals([a.drain(), b.drain()], [[1], []]);
    });

    test("keeps its turn among a queue's other producers", async () => {
      const [a, b] = create();
      filled(b);
      const waits = [b.enqueue(1), select([a, put(2, b)]), b.enqueue(3)];
      assertEquals(b.tryEnqueue(4), false);
      const items = [];
      for (const _ of range(4)) items.push(await b.dequeue());
      assertEquals([items, await Promise.all(waits)], [
        ["old", 1, 2, 3],
        [undefined, added(1), undefined],
      ]);
    });

    test("adds nothing once it is aborted, and holds up no other", async () => {
      const [a, b] = create().map(filled);
      const stop = new AbortController();
      const chosen = select([put(1, a), put(2, b)], stop).catch(String);
      const behind = b.enqueue(3);
      stop.abort("stop");
      a.tryDequeue();
      b.tryDequeue();
      await behind;
      assertEquals([await chosen, a.drain(), b.drain()], ["stop", [], [3]]);
    });

    test("goes on waiting when one queue closes", async () => {
      const [a, b] = create().map(filled);
      const chosen = select([put(1, a), put(2, b)]);
      const told = select([put(3, a), put(4, b)], { includeCompleted: true });
      a.close();
      assertEquals(await told, { index: 0, value: undefined });
      b.tryDequeue();
      assertEquals(await chosen, added(1));
      const last = assertRejects(
        () => select([put(5, a), put(6, b)]),
        QueueClosedError,
      );
      b.close();
      await last;
      assertEquals([a.drain(), b.drain()], [["old"], [2]]);
    });

    test("lets timers run beside a loop of calls", async () => {
      const [a] = create();
      let hasFired = false;
      setTimeout(() => hasFired = true, 5);
      while (!hasFired) await select([a, put(1, a)]);
    });

    test("times out by a fake clock, and else needs none", () =>
      faking(async (clock) => {
        const [a, b] = create();
        assert(await isSettledSoon(select([a, put(1, b)])));
        const chosen = select([a, put(2, b)], { timeout: 50 });
        assertEquals(await isSettledSoon(chosen), false);
        clock.runAll();
        await assertRejects(() => chosen, DOMException, "Timed out");
      }));
  });
}

for (const [name, choose] of Object.entries({ select, selectSync: blocking })) {
  describe(`an enqueue case of ${name}`, () => {
    test("agrees with enqueue on each backing", async () => {
      for (const backing of ["mpmc", "spsc", "growable", "stack", "limited"]) {
        const [ours, theirs] = [0, 1].map(() => shared(2, { backing }));
        const limit = { timeout: 1 };
        for (const n of range(3)) {
          const outcomes = await Promise.allSettled([
            choose([put(n, ours)], limit),
            theirs.enqueue(n, limit),
          ]);
          assertEquals(outcomes[0].status, outcomes[1].status, backing);
        }
        assertEquals([ours.evictedCount, ours.drain()], [
          theirs.evictedCount,
          theirs.drain(),
        ]);
      }
    });

    test("is not ready while its item lacks bytes, and then has priority", async () => {
      const queue = shared(100, { byteCapacity: 24 * 512 });
      const [short, long] = [1400, 10_500].map((length) =>
        new Uint8Array(length)
      );
      queue.tryEnqueueMany([short, short, short]);
      assertEquals(
        await choose([put(long, queue), put(1, shared())]),
        added(1),
      );
      const started = shared();
      // Without priority, the short items would keep it waiting for ever.
      const rival = spawn(
        ({ BlockingQueue }, handle, started) => {
          const queue = BlockingQueue.attach(handle);
          BlockingQueue.attach(started).enqueueSync(1);
          for (;;) {
            const { length } = queue.dequeueSync();
            if (length > 1400) return length;
            queue.tryEnqueue(new Uint8Array(1400));
          }
        },
        queue.handle,
        started.handle,
      );
      await started.dequeue();
      const limit = { timeout: 20_000 };
      assertEquals(await choose([started, put(long, queue)], limit), added(1));
      assertEquals(await rival, 10_500);
    });

    test("leaves no priority behind, of two long items for one queue", async () => {
      const queue = shared(100, { byteCapacity: 8 * 512 });
      const long = new Uint8Array(3000);
      queue.tryEnqueue(long);
      const cases = [put(long, queue), put(long.slice(1), queue)];
      // A queue of another thread has a blocking call look again every few ms.
      const make = ({ BlockingQueue }) =>
        new BlockingQueue({ capacity: 1 }).handle;
      cases.push(BlockingQueue.attach(await spawn(make)));
      await assertRejects(() => choose(cases, { timeout: 50 }), DOMException);
      queue.clear();
      assert(BlockingQueue.attach(queue.handle).tryEnqueue(long));
    });

    test("encodes its item at the call, once for queues that are alike", async () => {
      const [a, b] = [filled(shared()), shared()];
      const text = shared(1, { codec: codecs.json() });
      let reads = 0;
      const item = {
        get reads() {
          return ++reads;
        },
      };
      await choose([put(item, a), put(item, b), put({ other: 1 }, b)]);
      await choose([put(item, a), put(item, text)]);
      assertEquals([b.drain(), text.drain()], [[{ reads: 1 }], [{ reads: 3 }]]);
    });
  });
}

describe("a select that waits to enqueue", () => {
  test("tries a later case on the same queue, if the first lacks bytes", async () => {
    const queue = shared(2, { byteCapacity: 8 * 512 });
    const long = new Uint8Array(3000);
    queue.tryEnqueueMany(["first", long]);
    const chosen = select([put(long, queue), put("short", queue)]);
    queue.tryDequeue();
    assertEquals(await chosen, added(1));
  });

  test("changes no item of a call that serves it, whatever it sets off", async () => {
    const enqueues = {
      enqueue: (queue) => queue.enqueue("mine"),
      tryEnqueue: (queue) => queue.tryEnqueue("mine"),
      enqueueSync: (queue) => queue.enqueueSync("mine"),
      tryEnqueueMany: (queue) => queue.tryEnqueueMany(["mine"]),
      select: (queue) => select([put("mine", queue)]),
    };
    const codec = codecs.custom({
      name: "text",
      maxBytes: 8,
      encode: (text) => new TextEncoder().encode(text),
      decode: (bytes) => new TextDecoder().decode(bytes),
    });
    for (const [name, enqueue] of Object.entries(enqueues)) {
      const [queue, other] = [shared(2, { codec }), shared()];
      const peer = BlockingQueue.attach(queue.handle, codec);
      // Once the second has ended, the first decodes an item of the same queue.
      const first = select([queue, other]);
      peer.tryEnqueueMany(["a", "b"]);
      const second = select([put("c", queue), other]);
      peer.tryDequeue();
      other.tryEnqueue(0);
      await enqueue(queue);
      const [{ value }] = await Promise.all([first, second]);
      assertEquals([name, value, peer.drain()], [name, "b", ["c", "mine"]]);
    }
  });

  test("holds up no call from a callback of the case that it does", async () => {
    const [full, empty] = [filled(shared()), shared()];
    const outcomes = [];
    const onDequeued = () => {
      BlockingQueue.attach(full.handle).clear();
      BlockingQueue.attach(empty.handle).tryEnqueue("item");
      outcomes.push(
        full.tryEnqueue("new"),
        empty.dequeueSync({ timeout: 5000 }),
      );
    };
    const source = new AsyncQueue({ onDequeued });
    const chosen = select([source, put(1, full), empty]);
    source.tryEnqueue(0);
    assertEquals([await chosen, outcomes, full.drain()], [
      { index: 0, value: 0 },
      [true, "item"],
      ["new"],
    ]);
  });
});

describe("select, with a capacity of 0", () => {
  test("meets each kind of consumer, whichever comes first", async () => {
    const consumers = [
      (queue) => queue.dequeue(),
      (queue) => queue.dequeueMany(5).then(([item]) => item),
      (queue) => queue.consume().next().then(({ value }) => value),
      (queue) => select([local(0), queue]).then(({ value }) => value),
    ];
    // The second also waits to take from the same queue.
    for (const others of [() => [], (queue) => [queue]]) {
      for (const consume of consumers) {
        const queue = local(0);
        const offer = (item) => select([put(item, queue), ...others(queue)]);
        const first = [offer(1), consume(queue)];
        const second = [consume(queue), offer(2)];
        assertEquals(await Promise.all([...first, ...second]), [
          added(0),
          1,
          2,
          added(0),
        ]);
      }
    }
  });

  test("never meets itself, but any call on either side", async () => {
    const queue = local(0);
    const taken = { index: 0, value: "theirs" };
    const partners = [
      [() => queue.tryDequeue(), "mine", added(1)],
      [() => queue.drain(), ["mine"], added(1)],
      [() => queue.tryEnqueue("theirs"), true, taken],
      [() => queue.tryEnqueueMany(["theirs", "more"]), 1, taken],
      [() => queue.enqueue("theirs"), undefined, taken],
      [() => select([put("theirs", queue), put(0, local())]), added(0), taken],
      [
        () => select([queue, put("theirs", queue)]),
        { index: 0, value: "mine" },
        added(1),
      ],
    ];
    for (const [partner, theirs, mine] of partners) {
      const chosen = select([queue, put("mine", queue)]);
      assert(await isPending(chosen));
      assertEquals([await queue.whenReadable(), await queue.whenWritable()], [
        true,
        true,
      ]);
      assertEquals([await partner(), await chosen], [theirs, mine]);
    }
  });

  test("hands its item to one consumer only, of two queues", async () => {
    const [a, b] = [local(0), local(0)];
    const chosen = select([put(1, a), put(2, b)]);
    assertEquals([b.tryDequeue(), a.tryDequeue(), await chosen], [
      2,
      undefined,
      added(1),
    ]);
    const both = [select([put(1, a), b]), select([put(2, b), a])];
    assertEquals(await Promise.all(both), [{ index: 1, value: 2 }, added(0)]);
  });

  test("does no second case for a callback that takes its other item", async () => {
    const meeting = local(0);
    const taken = [];
    const onEnqueued = (item) => item === 1 && taken.push(meeting.tryDequeue());
    const queue = filled(new AsyncQueue({ capacity: 1, onEnqueued }));
    const chosen = select([put(1, queue), put(2, meeting)]);
    const behind = meeting.enqueue(3);
    queue.tryDequeue();
    assertEquals([await chosen, taken, await behind], [
      added(0),
      [3],
      undefined,
    ]);
  });
});

describe("selects in several threads", () => {
  test("hand each job to one worker, and bring back each result", async () => {
    const results = shared(2);
    const inboxes = [shared(2), shared(2)];
    const stop = shared();
    const workers = inboxes.map(({ handle }) =>
      spawn(
        ({ BlockingQueue, selectSync }, ...handles) => {
          const [own, other, results, stop] = handles.map((it) =>
            BlockingQueue.attach(it)
          );
          const options = { includeCompleted: true, fair: true };
          for (;;) {
            const { index, value } = selectSync([own, other, stop], options);
            if (index === 2) return "stopped";
            selectSync([stop, { enqueue: value, to: results }]);
          }
        },
        handle,
        inboxes[0].handle,
        results.handle,
        stop.handle,
      )
    );
    const seen = [];
    for (let next = 0; seen.length < 10_000;) {
      const offers = next < 10_000 ? inboxes.map((to) => put(next, to)) : [];
      const { index, value } = await select([results, ...offers], {
        fair: true,
      });
      if (index === 0) seen.push(value);
      else next++;
    }
    stop.close();
    assertEquals(await Promise.all(workers), ["stopped", "stopped"]);
    assertEquals(seen.sort((a, b) => a - b), range(10_000));
  });
});
