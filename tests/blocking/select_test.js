import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  QueueClosedError,
  select,
} from "../../mod.ts";
import { test } from "../support/deadline.js";
import { isPending, range, spawn, turn } from "../support/threads.js";

const local = (capacity = 1000) => new AsyncQueue({ capacity });
const shared = (capacity = 1000) =>
  new BlockingQueue({ capacity, codec: codecs.int32 });

for (
  const [name, makers] of Object.entries({
    "AsyncQueues": [local, local],
    "BlockingQueues": [shared, shared],
    "a mix": [local, shared],
  })
) {
  const create = (capacity) => makers.map((make) => make(capacity));

  describe(`select over ${name}`, () => {
    test("takes one item, from the earliest queue that has one", async () => {
      const [a, b] = create();
      b.tryEnqueueMany([2, 3]);
      a.tryEnqueue(1);
      assertEquals([await select([a, b]), await select([a, b]), b.drain()], [
        { index: 0, value: 1 },
        { index: 1, value: 2 },
        [3],
      ]);
    });

    test("takes exactly one of the items that come while it waits", async () => {
      const [a, b] = create();
      const selected = select([a, b, a]);
      assert(await isPending(selected));
      a.tryEnqueue(1);
      b.tryEnqueue(2);
      assertEquals(await selected, { index: 0, value: 1 });
      await turn();
      assertEquals([a.size, b.drain()], [0, [2]]);
    });

    test("starves no queue when fair, even with a new array each time", async () => {
      const queues = [...create(), ...create()];
      for (const index of [0, 2, 3]) queues[index].tryEnqueueMany(range(50));
      const counts = [0, 0, 0, 0];
      for (const _ of range(30)) {
        counts[(await select([...queues], { fair: true })).index]++;
      }
      assertEquals(counts, [10, 0, 10, 10]);
    });

    test("gives an old queue its share beside one that is new each time", async () => {
      for (const index of [0, 1]) {
        const [old] = create();
        old.tryEnqueueMany(range(100));
        for (const _ of range(100)) {
          const [, fresh] = create(1);
          fresh.tryEnqueue(0);
          await select([fresh].toSpliced(index, 0, old), { fair: true });
        }
        assertEquals(old.size, 50);
      }
    });

    test("counts a completed queue as ready, if it is asked to", async () => {
      const [[a, b], options] = [create(), { includeCompleted: true }];
      const waiting = select([a, b], options);
      b.close();
      const done = { index: 1, value: undefined };
      assertEquals([await waiting, await select([a, b], options)], [
        done,
        done,
      ]);
      a.tryEnqueue(1);
      a.close("broken");
      assertEquals(await select([a, b], options), { index: 0, value: 1 });
      await assertRejects(
        () => select([a, b], options),
        QueueClosedError,
        "broken",
      );
      await assertRejects(
        () => select([a], { includeCompleted: 1 }),
        TypeError,
        "includeCompleted",
      );
    });

    test("keeps its turn among a queue's other waiters", async () => {
      const [a, b] = create();
      const waits = [b.dequeue(), select([a, b]), b.dequeue()];
      b.tryEnqueueMany([1, 2, 3]);
      assertEquals(await Promise.all(waits), [1, { index: 1, value: 2 }, 3]);
    });

    test("serves 10,000 calls in order", async () => {
      const queues = create(5000);
      const waits = range(10_000).map(() => select(queues));
      queues.forEach((queue, i) => queue.tryEnqueueMany(range(5000, 5000 * i)));
      assertEquals(
        (await Promise.all(waits)).map(({ value }) => value),
        range(10_000),
      );
    });

    test("rejects only once all are completed", async () => {
      const [a, b] = create();
      const selected = select([a, b]);
      const behind = assertRejects(() => a.dequeue(), QueueClosedError);
      a.close("broken");
      await behind;
      assert(await isPending(selected));
      b.tryEnqueue(1);
      assertEquals(await selected, { index: 1, value: 1 });
      const last = assertRejects(() => select([a, b]), QueueClosedError);
      b.close();
      assertEquals((await last).cause, "broken");
      await assertRejects(() => select([a, b]), QueueClosedError);
    });

    test("takes nothing when it fails", async () => {
      const queues = create();
      await assertRejects(
        () => select(queues, { timeout: 1 }),
        DOMException,
        "Timed out",
      );
      const stop = new AbortController();
      const aborted = assertRejects(() => select(queues, stop));
      stop.abort("stop");
      for (const queue of queues) queue.tryEnqueue(1);
      assertEquals([
        await aborted,
        await assertRejects(() => select(queues, stop)),
      ], ["stop", "stop"]);
      assertEquals(queues.map((queue) => queue.size), [1, 1]);
    });
  });
}

describe("select", () => {
  test("prefers the earlier queue when it wakes to several items", async () => {
    const [a, b] = [shared(), shared()];
    const selected = select([a, b]);
    await turn();
    b.tryEnqueue(2);
    a.tryEnqueue(1);
    assertEquals(await selected, { index: 0, value: 1 });
  });

  test("shares the items of other threads among rivals, each once", async () => {
    const queues = range(3).map(() => shared(2));
    const producers = queues.map(({ handle }, i) =>
      spawn(
        ({ BlockingQueue, codecs }, handle, from) => {
          const queue = BlockingQueue.attach(handle, codecs.int32);
          for (let n = 0; n < 2000; n++) queue.enqueueSync(from + n);
          queue.close();
        },
        handle,
        2000 * i,
      )
    );
    const taken = [];
    const consume = async (fair) => {
      const mine = queues.map(({ handle }) =>
        BlockingQueue.attach(handle, codecs.int32)
      );
      for (;;) taken.push((await select(mine, { fair })).value);
    };
    await Promise.all([
      ...producers,
      ...[true, false].map((fair) =>
        assertRejects(() => consume(fair), QueueClosedError)
      ),
    ]);
    assertEquals(taken.sort((a, b) => a - b), range(6000));
  });

  test("ends a long chain of selects that share queues, at one abort", async () => {
    const [queues, stop] = [
      range(10_001).map(() => local()),
      new AbortController(),
    ];
    const waits = range(10_000).map((i) =>
      select(queues.slice(i, i + 2), stop).catch(String)
    );
    stop.abort("stop");
    assertEquals(new Set(await Promise.all(waits)), new Set(["stop"]));
  });

  test("refuses bad arguments", async () => {
    await assertRejects(() => select(local()), TypeError, "an array");
    await assertRejects(() => select([local(), {}]), TypeError, "queues[1]");
    await assertRejects(
      () => select([local()], { fair: 1 }),
      TypeError,
      "fair",
    );
    await assertRejects(() => select([]), QueueClosedError);
  });
});
