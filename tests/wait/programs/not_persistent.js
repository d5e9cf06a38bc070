// Exits with every kind of wait pending, but not before its one persistent
// wait, which shares a line with them, has got its item.

import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  RateGate,
  select,
  SharedPool,
} from "../../../mod.ts";

const options = { persistent: false, timeout: 600_000 };
const create = () => [
  new BlockingQueue({ capacity: 2, codec: codecs.int32 }),
  new AsyncQueue({ capacity: 2 }),
];

const empty = create();
empty[0].dequeue().then(console.log);
setTimeout(() => empty[0].tryEnqueue(42), 50).unref();
for (const queue of empty) {
  queue.dequeue(options);
  queue.dequeueMany(2, options);
  queue.whenReadable(options);
  queue.whenCompleted(options);
  queue.consume(options).next();
}
select(empty, options);
for (const queue of create()) {
  queue.tryEnqueueMany([1, 2]);
  queue.enqueue(3, options);
  queue.whenWritable(options);
}
for (const queue of create()) {
  queue.tryEnqueue(1);
  queue.dequeueMany(2, { ...options, linger: 600_000 }).then(console.log);
}
for (const queue of create()) {
  queue.tryEnqueue(1);
  queue.close();
  queue.whenCompleted(options);
}
const pool = new SharedPool({ capacity: 1, blockBytes: 1 });
pool.tryAcquire();
pool.acquire(options);
const gate = new RateGate({ limit: 1, interval: 600_000 });
gate.tryPass();
gate.pass(options);
