// Prints figures on many shared structures, for the case that its argument names.

import process from "node:process";
import * as library from "../../../mod.ts";
import { residentBytes } from "../../support/memory.js";
import { range, spawn } from "../../support/threads.js";

const { BlockingQueue, codecs } = library;
const codec = codecs.string();

const STRUCTURES = {
  BlockingQueue: { capacity: 1024 },
  MpmcQueue: { capacity: 1024, codec },
  MpmcStack: { capacity: 1024, codec },
  GrowableQueue: { codec },
  SharedLimitedQueue: { capacity: 1024, codec },
  SpscRing: { capacity: 1024, codec: codecs.bytes(4096) },
  SharedPool: { capacity: 4, blockBytes: 1 << 20 },
};

/** The resident bytes of each empty structure, after others have been dropped. */
async function empty() {
  const [report, alive] = [{}, []];
  for (const [name, options] of Object.entries(STRUCTURES)) {
    const create = () => {
      const structure = new library[name](options);
      return structure.size >= 0 && structure;
    };
    for (const _ of range(5)) range(20).forEach(create), await residentBytes();
    const before = await residentBytes();
    alive.push(range(300).map(create));
    report[name] = (await residentBytes() - before) / 300;
  }
  return report;
}

function fillEach({ BlockingQueue }) {
  self.onmessage = ({ data: { handle, count, length } }) => {
    const queue = BlockingQueue.attach(handle);
    const bytes = new Uint8Array(length);
    for (let id = 0; id < count; id++) queue.enqueueSync({ id, bytes });
    queue.close();
  };
}

/** The peak bytes that a queue for each request adds. Nobody calls the collector. */
async function perRequest(requests, count, length) {
  const { worker } = spawn(fillEach);
  await new Promise((resolve) => worker.onmessage = resolve);
  const before = process.memoryUsage().rss;
  // Sampled, as `maxRSS` starts at the size of the parent process.
  let peak = before;
  for (const _ of range(requests)) {
    const queue = new BlockingQueue({ capacity: 1024 });
    worker.postMessage({ handle: queue.handle, count, length });
    let received = 0;
    for await (const _ of queue) received++;
    if (received !== count) throw new Error(`${received} items arrived`);
    peak = Math.max(peak, process.memoryUsage.rss());
  }
  return peak - before;
}

/** Makes queues until that fails, and then goes on using the heap and a queue. */
function tooMany() {
  const queues = [];
  const item = "x".repeat(2000);
  let error;
  try {
    while (queues.length < 100_000) {
      queues.push(new BlockingQueue({ capacity: 1024 }));
      queues.at(-1).tryEnqueue(item);
    }
  } catch ({ name }) {
    error = name;
  }
  const { length } = range(500_000).map((id) => ({ id }));
  const works = length > 0 && queues[0].tryDequeue() === item;
  return { count: queues.length, error, works };
}

const CASES = {
  empty,
  small: () => perRequest(20_000, 10, 8),
  large: () => perRequest(200, 50, 1 << 20),
  tooMany,
};
console.log(JSON.stringify(await CASES[process.argv[2]]()));
process.exit(0);
