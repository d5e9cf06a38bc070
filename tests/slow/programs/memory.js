// Prints figures on memory, for the case that its argument names.

import process from "node:process";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  GrowableQueue,
  LimitedQueue,
  MpmcQueue,
  MpmcStack,
  ObjectPool,
} from "../../../mod.ts";
import { heapBytes, residentBytes } from "../../support/memory.js";

const codec = codecs.int32;

/** What `count` runs of `step` leave on the heap, after as many to warm up. */
async function leakOf(count, step) {
  const sizes = [];
  while (sizes.length < 2) {
    for (let i = 0; i < count; i++) await step();
    sizes.push(await heapBytes());
  }
  return sizes[1] - sizes[0];
}

async function waits(queue) {
  const { signal: lasting } = new AbortController();
  const woken = await leakOf(80_000, () => {
    const item = queue.dequeue({ timeout: 600_000, signal: lasting });
    queue.tryEnqueue(1);
    return item;
  });
  const abort = () => {
    const controller = new AbortController();
    const wait = queue.dequeue({ signal: controller.signal }).catch(() => {});
    controller.abort(0);
    return wait;
  };
  const abortedAlone = await leakOf(10_000, abort);
  const live = queue.dequeue();
  const aborted = await leakOf(10_000, abort);
  queue.tryEnqueue(7);
  return { woken, abortedAlone, aborted, live: await live };
}

async function growable() {
  const before = await residentBytes();
  const queues = Array.from(
    { length: 100 },
    () => new GrowableQueue({ codec }),
  );
  for (const queue of queues) queue.tryEnqueue(1), queue.tryDequeue();
  const eachEmpty = (await residentBytes() - before) / queues.length;
  const [queue] = queues;
  const storage = () =>
    queue.handle.buffers.reduce((sum, { byteLength }) => sum + byteLength, 0);
  const pass = (items, backlog) => {
    for (let put = 0, taken = 0; taken < items;) {
      while (put < items && put - taken < backlog) {
        if (!queue.tryEnqueue(put++)) throw new Error("Full");
      }
      while (taken < put) {
        if (queue.tryDequeue() !== taken++) throw new Error("Out of order");
      }
    }
    return storage();
  };
  return {
    eachEmpty,
    steady: pass(1e7, 1000),
    burst: pass(1e7, 1e7),
    again: pass(2e7, 5e6),
    capacity: queue.capacity,
  };
}

/**
 * How many of 100 items that have left each structure are still alive. No array of
 * its own holds them all, as Bun's collector may take a stale word of the stack for a
 * reference to that array.
 */
async function retained() {
  const refs = [];
  const newItem = () => {
    const item = {};
    refs.push(new WeakRef(item));
    return item;
  };
  const limited = new LimitedQueue({ capacity: 60 });
  const queue = new AsyncQueue({ capacity: 60 });
  const pool = new ObjectPool({ capacity: 100, create: () => ({}) });
  await (async () => {
    for (let i = 0; i < 50; i++) limited.enqueueMany([newItem(), newItem()]);
    while (limited.tryPopNewest() && limited.tryDequeue());
    for (let i = 0; i < 100; i++) queue.enqueue(newItem());
    for (let i = 0; i < 100; i++) await queue.dequeue();
    for (let i = 0; i < 100; i++) pool.release(newItem());
    while (pool.tryAcquire());
  })();
  await heapBytes();
  return {
    alive: refs.filter((ref) => ref.deref()).length,
    sizes: [limited.size, queue.size, pool.size],
  };
}

/** The resident bytes that `work` adds. */
async function residentOf(work) {
  const before = await residentBytes();
  work();
  return await residentBytes() - before;
}

async function resident() {
  const { int8, bytes } = codecs;
  const item = new Uint8Array(400_000).fill(1);
  const alive = [];
  const keep = (structure) => (alive.push(structure), structure);
  const report = {};
  for (const Class of [MpmcStack, MpmcQueue]) {
    report[`empty ${Class.name}`] = await residentOf(() =>
      keep(new Class({ capacity: 7e7, codec: int8 }))
    );
  }
  report.batch = await residentOf(() => {
    const queue = keep(new MpmcQueue({ capacity: 4, codec: bytes(1 << 20) }));
    const items = Array(500).fill(new Uint8Array(1 << 20).fill(1));
    const { rss } = process.memoryUsage();
    queue.tryEnqueueMany(items);
    report.batchPeak = process.memoryUsage().rss - rss;
  });
  const queue = new MpmcQueue({ capacity: 1000, codec: bytes(1 << 19) });
  for (let i = 0; i < 2000; i++) queue.tryEnqueue(item), queue.clear();
  report.traffic = queue.handle.buffers.reduce((n, b) => n + b.byteLength, 0);
  return report;
}

const CASES = {
  resident,
  BlockingQueue: () => waits(new BlockingQueue({ capacity: 1, codec })),
  AsyncQueue: () => waits(new AsyncQueue()),
  growable,
  retained,
};
console.log(JSON.stringify(await CASES[process.argv[2]]()));
