import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { codecs } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { assertOnceEach } from "../support/once_each.js";
import { POLLED, SHARED_QUEUES, STACK } from "../support/subjects.js";
import { isPending, range, spawnWarm } from "../support/threads.js";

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
            spawnWarm(consume, Class.name, queue.handle, id, isDone)
          );
          await Promise.all(
            range(producers).map((id) =>
              spawnWarm(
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
      const producer = spawnWarm(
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
          spawnWarm(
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
