import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs } from "../mod.ts";
import { test } from "./support/deadline.js";
import { BLOCKING, POLLED, SHARED_QUEUES, STACK } from "./support/subjects.js";
import { isPending, range, spawn, turn } from "./support/threads.js";

const { int32 } = codecs;
const PER_PRODUCER = 1 << 20;

/** Threads differ in style: blocking, awaiting, batches, or polling. */
async function produce(
  { until, codecs, ...library },
  name,
  handle,
  id,
  count,
  mayWait,
) {
  const queue = library[name].attach(handle, codecs.int32);
  const items = Int32Array.from({ length: count }, (_, i) => id << 20 | i);
  const style =
    (mayWait && name === "BlockingQueue") || (id === 2 && name !== "MpmcStack")
      ? id % 3
      : -1;
  for (let at = 0; at < count;) {
    if (style === 2) {
      at += until(() =>
        queue.tryEnqueueMany(items, at, Math.min(count, at + 40)) || false
      );
    } else if (style === 1) await queue.enqueue(items[at++]);
    else if (style === 0) queue.enqueueSync(items[at++]);
    else {at += until(() =>
        queue.tryPush?.(items[at]) ?? queue.tryEnqueue(items[at])
      );}
  }
}

async function consume(
  { until, codecs, ...library },
  name,
  handle,
  id,
  isDone,
) {
  const queue = library[name].attach(handle, codecs.int32);
  if (name === "BlockingQueue") {
    return id % 2 ? [...queue.consumeSync()] : await Array.fromAsync(queue);
  }
  const items = [];
  const take = () =>
    id % 2
      ? queue.drain(40)
      : [queue.tryPop ? queue.tryPop() : queue.tryDequeue()].filter((n) =>
        n >= 0
      );
  until(() => {
    const wasDone = Atomics.load(isDone, 0) === 1;
    for (let got; (got = take()).length > 0;) items.push(...got);
    return wasDone;
  });
  return items;
}

function assertOnceEach(received, producers, count, isOrdered) {
  const all = Int32Array.from(received.flat()).sort();
  assertEquals(all.length, producers * count);
  assert(
    all.every((item, i) =>
      item === Math.floor(i / count) * PER_PRODUCER + i % count
    ),
    "An item was lost or repeated",
  );
  for (const items of isOrdered ? received : []) {
    const last = [];
    for (const item of items) {
      assert(!(last[item >> 20] >= item), `${item} came out of order`);
      last[item >> 20] = item;
    }
  }
}

for (const { name, kind, Class, create } of [...SHARED_QUEUES, STACK]) {
  describe(`${name}, between threads`, () => {
    for (
      const [producers, consumers] of kind === "spsc"
        ? [[1, 1]]
        : [[1, 1], [4, 1], [1, 4], [4, 4]]
    ) {
      for (const capacity of [1, 3, 1024]) {
        test(`delivers each item once, ${producers}×${consumers}, capacity ${capacity}`, async () => {
          const queue = create(capacity);
          const count = (capacity > 3 ? 40_000 : 1200) / producers;
          const isDone = new Int32Array(new SharedArrayBuffer(4));
          // On the limited backing an enqueue evicts, so there all use `try…`
          // calls.
          const received = range(consumers).map((id) =>
            spawn(consume, Class.name, queue.handle, id, isDone)
          );
          await Promise.all(
            range(producers).map((id) =>
              spawn(
                produce,
                Class.name,
                queue.handle,
                id,
                count,
                kind !== "limited",
              )
            ),
          );
          Atomics.store(isDone, 0, 1);
          queue.close?.();
          assertOnceEach(
            await Promise.all(received),
            producers,
            count,
            kind !== "stack",
          );
        });
      }
    }
  });
}

for (const { name, kind, Class, create } of POLLED) {
  describe(`${name}, under contention`, () => {
    test("tears and repeats nothing when it is cleared and read while a producer runs", async () => {
      const queue = create(8, codecs.string(200));
      const producer = spawn(
        ({ until, codecs, ...library }, name, handle) => {
          const queue = library[name].attach(handle, codecs.string(200));
          for (let i = 1; i <= 20_000; i++) {
            until(() => queue.tryEnqueue(`${i} `.repeat(1 + i % 30)));
          }
        },
        Class.name,
        queue.handle,
      );
      const numberOf = (text) => {
        const n = parseInt(text);
        assertEquals(text, `${n} `.repeat(1 + n % 30));
        return n;
      };
      for (
        let last = 0, isRunning = true;
        isRunning;
        isRunning = await isPending(producer)
      ) {
        for (let i = 0; i < 2000; i++) {
          const seen = queue.toArray().map(numberOf);
          assertEquals(seen, range(seen.length, seen[0]));
          const item = i % 2 ? queue.tryDequeue() : queue.clear();
          if (item !== undefined) assert(last < (last = numberOf(item)));
        }
      }
      await producer;
    });

    if (kind === "spsc") return;

    test("never reports full to a thread that has just taken an item, nor empty", async () => {
      const queue = create(4);
      queue.tryEnqueueMany(range(4));
      const faults = await Promise.all(
        range(4).map(() =>
          spawn(
            (library, name, handle) => {
              const queue = library[name].attach(handle, library.codecs.int32);
              for (let i = 0; i < 300_000; i++) {
                const item = queue.tryDequeue();
                if (item === undefined) return "empty";
                if (!queue.tryEnqueue(item)) {
                  return "full";
                }
              }
              return "none";
            },
            Class.name,
            queue.handle,
          )
        ),
      );
      assertEquals([faults, queue.drain().sort()], [
        Array(4).fill("none"),
        range(4),
      ]);
    });
  });
}

describe("BlockingQueue, in a race", () => {
  test("delivers each item once when timeouts race deliveries", async () => {
    const queue = new BlockingQueue({ capacity: 2, codec: int32 });
    const received = [true, false].map((isSync) =>
      spawn(
        async ({ BlockingQueue, codecs }, handle, isSync) => {
          const queue = BlockingQueue.attach(handle, codecs.int32);
          const items = [];
          while (!queue.isCompleted) {
            try {
              items.push(
                isSync
                  ? queue.dequeueSync({ timeout: 1 })
                  : await queue.dequeue({ timeout: 1 }),
              );
            } catch (error) {
              if (!/Timeout|Closed/.test(error.name)) throw error;
            }
          }
          return items;
        },
        queue.handle,
        isSync,
      )
    );
    for (const item of range(400)) {
      await Promise.all([queue.enqueue(item), turn()]);
    }
    queue.close();
    assertOnceEach(await Promise.all(received), 1, 400, true);
  });

  for (
    const { kind, create } of BLOCKING.filter(({ kind }) => kind !== "spsc")
  ) {
    test(`delivers every accepted item when close races producers, over ${kind}`, async () => {
      const queues = range(40).map(() => create(3));
      const accepted = range(3).map(() =>
        spawn(({ BlockingQueue, codecs, QueueClosedError }, handles) => {
          let count = 0;
          for (const handle of handles) {
            try {
              for (
                const queue = BlockingQueue.attach(handle, codecs.int32);;
                count++
              ) queue.enqueueSync(1);
            } catch (error) {
              if (!(error instanceof QueueClosedError)) throw error;
            }
          }
          return count;
        }, queues.map((queue) => queue.handle))
      );
      let count = 0;
      for (const queue of queues) {
        for await (const _ of queue) if (++count % 200 === 0) queue.close();
      }
      const total = (await Promise.all(accepted)).reduce((a, b) => a + b);
      assertEquals(
        total,
        queues.reduce((sum, queue) => sum + queue.evictedCount, count),
      );
    });
  }
});
