// A long run between real threads. Usage: soak.js [ITEMS] [SECONDS OF CHAOS] [--plant-leak]
// As many seconds of chaos come first, as a warm-up. With the flag, one thread keeps
// every handle, which must fail the run.
//
// On Deno, give it `--v8-flags=--expose-gc,--max-semi-space-size=1`. Else V8
// enlarges each thread's nursery for a minute or so, which looks like a leak.

import process from "node:process";
import * as library from "../../../mod.ts";
import { residentBytes } from "../../support/memory.js";
import { range, spawn } from "../../support/threads.js";

const { BlockingQueue, codecs } = library;
const [items = 2 ** 32 + 2 ** 20, seconds = 60] = process.argv.slice(2).map(
  Number,
);
const isLeakPlanted = process.argv.includes("--plant-leak");
const DEADLINE_MS = 20 * 60_000;
const SAMPLES = 8;
/** On Deno, resident memory climbs for most of a minute, and then levels off. */
const WARM_UP_SAMPLES = 8;
/**
 * In MB, from the first half's peak to the second's. On Deno, what `malloc` keeps makes
 * resident memory wander by some 40 MB.
 */
const MAX_GROWTH = { heaps: 2, resident: 64 };
/**
 * So a leak of queues hides in that, and each thread counts the memory that it has seen
 * and that is still alive. A stale word of the stack may keep the last few.
 */
const MAX_QUEUES_ALIVE = 4;

/** Alternates between single items and batches, and checks every item. */
function stream(
  { until, codecs, ...library },
  name,
  handle,
  items,
  isProducer,
) {
  const queue = library[name].attach(handle, codecs.int32);
  const batch = new Int32Array(isProducer ? 1000 : 777);
  const put = () => queue.tryEnqueue(next);
  const take = () => queue.tryDequeue();
  let [next, done] = [0, 0];
  const expect = (item) => {
    if (item !== next) throw new Error(`Item ${done} arrived as ${item}`);
    next = next + 1 | 0;
  };
  while (done < items) {
    const count = Math.min(batch.length, items - done);
    if ((done / batch.length | 0) % 4 === 0) {
      for (let i = 0; i < count; i++) {
        expect(isProducer ? until(put) && next : until(take));
      }
    } else {
      if (isProducer) { for (let i = 0; i < count; i++) batch[i] = next + i; }
      const method = isProducer ? "tryEnqueueMany" : "tryDequeueInto";
      for (let at = 0; at < count;) {
        at += until(() => queue[method](batch, at, count) || false);
      }
      for (let i = 0; i < count; i++) expect(batch[i]);
    }
    done += count;
  }
  return done;
}

/**
 * Uses each queue that it is sent until that is closed, and reports its totals.
 * Sent null, it reports its live heap, and how many of those queues are alive.
 */
function chaos({ BlockingQueue }, id, memoryUrl, keepsHandles) {
  const [seen, leaked] = [[], []];
  const random = (n) => Math.floor(Math.random() * n);
  // One in eight overflows its cell, by up to 28 KB.
  const itemOf = (n) => ({ n, text: `${n} `.repeat(n % (n % 8 ? 20 : 4000)) });
  self.onmessage = async ({ data: handle }) => {
    if (handle === null) {
      const { heapBytes } = await import(memoryUrl);
      const heap = await heapBytes();
      const alive = seen.filter((refs) => refs.some((ref) => ref.deref()));
      seen.splice(0, Infinity, ...alive);
      return self.postMessage({ heap, alive: alive.length });
    }
    seen.push(handle.buffers.map((buffer) => new WeakRef(buffer)));
    if (keepsHandles) leaked.push(handle);
    const queue = BlockingQueue.attach(handle);
    const total = { count: 0, sum: 0, failed: 0 };
    const isProducer = id < 4;
    while (!(isProducer ? queue.isClosed : queue.isCompleted)) {
      const controller = new AbortController();
      const style = random(4);
      const timer = style === 3 &&
        setTimeout(() => controller.abort(), random(2));
      const options = style === 3
        ? { signal: controller.signal }
        : { timeout: [0, 0.1, 1, Infinity][random(4)] };
      try {
        let item = itemOf(random(1e6));
        if (isProducer) {
          style
            ? await queue.enqueue(item, options)
            : queue.enqueueSync(item, options);
        } else if (style) item = await queue.dequeue(options);
        else item = queue.dequeueSync(options);
        if (item.text !== itemOf(item.n).text) throw new Error("Torn");
        total.count += isProducer ? 1 : -1;
        total.sum += isProducer ? item.n : -item.n;
      } catch (error) {
        if (!/Timeout|Abort|Closed/.test(error.name)) throw error;
        total.failed++;
      }
      if (timer) clearTimeout(timer);
      if (random(50_000) === 0) queue.close();
    }
    self.postMessage(total);
  };
}

const fail = (message) => {
  console.error(message);
  process.exit(1);
};
setTimeout(fail, DEADLINE_MS, "The soak did not end in time");

for (const name of ["SpscRing", "MpmcQueue"]) {
  const { handle } = new library[name]({
    capacity: 48_000,
    codec: codecs.int32,
  });
  const [, received] = await Promise.all(
    [true, false].map((role) => spawn(stream, name, handle, items, role)),
  );
  console.log(`${name}: ${received} items in order`);
}

// They stay, as `replies` replaces the handler that would end them.
const workers = range(8).map((id) =>
  spawn(
    chaos,
    id,
    import.meta.resolve("../../support/memory.js"),
    isLeakPlanted && id === 0,
  ).worker
);
const replies = () =>
  Promise.all(
    workers.map((worker) =>
      new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data))
    ),
  );
for (const worker of workers) worker.onerror = ({ message }) => fail(message);
await replies();
const memory = { heaps: [], resident: [] };
let made = [];
let [closes, moved, failed] = [0, 0, 0];
for (const sample of range(WARM_UP_SAMPLES + SAMPLES)) {
  for (
    const end = performance.now() + 1000 * seconds / SAMPLES;
    performance.now() < end;
    closes++
  ) {
    const backing = ["mpmc", "growable", "stack"][closes % 3];
    const { handle } = new BlockingQueue({
      capacity: [1, 3, 64, 1024][closes % 4],
      byteCapacity: closes % 5 ? 2 ** 20 : 2 ** 15,
      backing,
    });
    made.push(new WeakRef(handle.buffers[1]));
    for (const worker of workers) worker.postMessage(handle);
    const totals = await replies();
    const sum = (key, some = totals) =>
      some.reduce((sum, total) => sum + total[key], 0);
    if (sum("count") !== 0 || sum("sum") !== 0) {
      fail(`Counts differ: ${JSON.stringify(totals)}`);
    }
    moved += sum("count", totals.slice(0, 4));
    failed += sum("failed");
  }
  for (const worker of workers) worker.postMessage(null);
  const threads = await replies();
  const heaps = threads.reduce((sum, { heap }) => sum + heap, 0);
  const resident = await residentBytes();
  made = made.filter((ref) => ref.deref());
  const alive = Math.max(made.length, ...threads.map(({ alive }) => alive));
  if (alive > MAX_QUEUES_ALIVE) fail(`A thread keeps ${alive} dropped queues`);
  if (sample < WARM_UP_SAMPLES) continue;
  memory.heaps.push(heaps / 2 ** 20);
  memory.resident.push(resident / 2 ** 20);
}
console.log(
  `BlockingQueue, 8 threads: ${moved} items, ${failed} failed waits, ${closes} closes`,
);
for (const [kind, samples] of Object.entries(memory)) {
  console.log(`MB, ${kind}: ${samples.map((mb) => mb.toFixed(1)).join(" ")}`);
  const early = Math.max(...samples.slice(0, SAMPLES / 2));
  if (Math.max(...samples) - early > MAX_GROWTH[kind]) fail("Memory grew");
}
process.exit(0);
