// Deletes the globals that its arguments name, and then uses the library.

import process from "node:process";

for (const path of process.argv.slice(2)) {
  const [object, key] = path.split(".");
  if (key) delete globalThis[object][key];
  else delete globalThis[object];
}
const { spawn } = await import("../../support/threads.js");
const globals = Reflect.ownKeys(globalThis).length;
const library = await import("../../../mod.ts");
const { AsyncQueue, BlockingQueue, codecs, LimitedQueue, ObjectPool } = library;
const report = { newGlobals: Reflect.ownKeys(globalThis).length - globals };

async function sumThrough(queue, produce) {
  let sum = 0;
  const producer = produce(queue);
  for await (const item of queue) sum += item;
  await producer;
  return sum;
}

async function produceHere(queue) {
  for (let i = 1; i <= 100; i++) await queue.enqueue(i);
  queue.close();
}

report.local = [
  await sumThrough(new AsyncQueue({ capacity: 2 }), produceHere),
  new LimitedQueue({ capacity: 1 }).enqueueMany([1, 2]),
  new ObjectPool({ capacity: 1, create: () => [] }).acquire(),
];

const options = {
  capacity: 2,
  codec: codecs.int32,
  blockBytes: 1,
  limit: 1,
  interval: 1,
};
if (globalThis.SharedArrayBuffer) {
  const produceThere = ({ handle }) =>
    spawn(({ BlockingQueue, codecs }, handle) => {
      const queue = BlockingQueue.attach(handle, codecs.int32);
      for (let i = 1; i <= 100; i++) queue.enqueueSync(i);
      queue.close();
    }, handle);
  const texts = {
    a: "a".repeat(20),
    b: "é".repeat(20),
    c: "c".repeat(20),
    long: "日😀x".repeat(99),
  };
  const records = new BlockingQueue({ capacity: 1 });
  records.tryEnqueue(texts);
  report.shared = [
    JSON.stringify(records.tryDequeue()) === JSON.stringify(texts),
    await sumThrough(new BlockingQueue(options), produceHere),
    await sumThrough(new BlockingQueue(options), produceThere),
    await new BlockingQueue(options).dequeue({ timeout: 5 }).catch(({ name }) =>
      name
    ),
  ];
} else {
  const makers = Object.values(library).filter((Class) => Class.attach)
    .map((Class) => () => new Class(options));
  makers.push(() => new library.WorkerPool(Object));
  report.errors = makers.map((make) => {
    try {
      return make();
    } catch (error) {
      return error.message;
    }
  });
}
console.log(JSON.stringify(report));
