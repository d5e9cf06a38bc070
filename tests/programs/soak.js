// A long run between real threads. Usage: soak.js [ITEMS] [SECONDS OF CHAOS]

import process from "node:process";
import * as library from "../../mod.ts";
import { residentBytes } from "../support/memory.js";
import { range, spawn } from "../support/threads.js";

const { BlockingQueue, codecs } = library;
const [items = 2 ** 32 + 2 ** 20, seconds = 40] = process.argv.slice(2).map(
  Number,
);
const DEADLINE_MS = 20 * 60_000;
const MAX_GROWTH = 32 << 20;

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

/** Uses each queue that it is sent until that is closed, and reports its totals. */
function chaos({ BlockingQueue, codecs }, id) {
  const random = (n) => Math.floor(Math.random() * n);
  self.onmessage = async ({ data: handle }) => {
    const queue = BlockingQueue.attach(handle, codecs.int32);
    const total = { count: 0, sum: 0, failed: 0 };
    for (
      const isProducer = id < 4;
      !(isProducer ? queue.isClosed : queue.isCompleted);
    ) {
      const controller = new AbortController();
      const style = random(4);
      const timer = style === 3 &&
        setTimeout(() => controller.abort(), random(2));
      const options = style === 3
        ? { signal: controller.signal }
        : { timeout: [0, 0.1, 1, Infinity][random(4)] };
      try {
        let item = random(1e6);
        if (isProducer) {
          style
            ? await queue.enqueue(item, options)
            : queue.enqueueSync(item, options);
        } else {item = style
            ? await queue.dequeue(options)
            : queue.dequeueSync(options);}
        total.count += isProducer ? 1 : -1;
        total.sum += isProducer ? item : -item;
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
const workers = range(8).map((id) => spawn(chaos, id).worker);
const replies = () =>
  Promise.all(
    workers.map((worker) =>
      new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data))
    ),
  );
for (const worker of workers) worker.onerror = ({ message }) => fail(message);
await replies();
const resident = [];
let [closes, moved, failed] = [0, 0, 0];
for (const _quarter of range(4)) {
  for (
    const end = performance.now() + 250 * seconds;
    performance.now() < end;
    closes++
  ) {
    const backing = ["mpmc", "growable", "stack"][closes % 3];
    const { handle } = new BlockingQueue({
      capacity: [1, 3, 64, 1024][closes % 4],
      codec: codecs.int32,
      backing,
    });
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
  resident.push(await residentBytes());
}
console.log(
  `BlockingQueue, 8 threads: ${moved} items, ${failed} failed waits, ${closes} closes; ` +
    `resident MB by quarter: ${
      resident.map((bytes) => bytes >> 20).join(", ")
    }`,
);
if (resident[3] - resident[1] > MAX_GROWTH) fail("Memory grew");
process.exit(0);
