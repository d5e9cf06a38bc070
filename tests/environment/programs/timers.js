// Counts the timers that are set during three waits, and after they have ended.

import { BlockingQueue, codecs, RateGate, SharedPool } from "../../../mod.ts";

const queue = new BlockingQueue({ capacity: 1, codec: codecs.int32 });
const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
const gate = new RateGate({ limit: 1, interval: 600_000 });
const id = pool.tryAcquire();
gate.tryPass();

// They never fire, so one that is left cannot go away by itself.
const timers = new Set();
globalThis.setTimeout = (callback) => (timers.add(callback), callback);
globalThis.clearTimeout = (timer) => timers.delete(timer);

const keepAlive = setInterval(() => {}, 600_000);
const controller = new AbortController();
const waits = [
  queue.dequeue(),
  pool.acquire(),
  gate.pass({ signal: controller.signal }),
];
const during = timers.size;
queue.tryEnqueue(1);
pool.release(id);
controller.abort();
await Promise.allSettled(waits);
clearInterval(keepAlive);
console.log(JSON.stringify({ during, after: timers.size }));
