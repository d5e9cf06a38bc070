// Prints the share of a core that a consumer of one item a millisecond costs:
// what the process uses with it, less what it uses with the producer alone.
// Usage: trickle.ts sync|async

import process from "node:process";
import { isMainThread, Worker, workerData } from "node:worker_threads";
import { sleep } from "../../atomic/_backoff.ts";
import { BlockingQueue, codecs } from "../../mod.ts";

const ITEMS = 3000;

if (isMainThread) {
  const queue = new BlockingQueue({ capacity: 2 * ITEMS, codec: codecs.int32 });
  new Worker(new URL(import.meta.url), { workerData: queue.handle });
  const consume = async (count: number) => {
    for (let i = 0; i < count; i++) {
      if (process.argv[2] === "sync") queue.dequeueSync();
      else await queue.dequeue();
    }
  };
  const load = async (work: () => unknown) => {
    const [cpu, start] = [process.cpuUsage(), performance.now()];
    await work();
    const { user, system } = process.cpuUsage(cpu);
    return (user + system) / 1000 / (performance.now() - start);
  };
  await consume(ITEMS);
  const both = await load(() => consume(ITEMS));
  console.log(both - await load(() => sleep(ITEMS)));
  process.exit(0);
} else {
  const queue = BlockingQueue.attach(workerData, codecs.int32);
  for (let i = 0, due = performance.now(); i < 3 * ITEMS; i++) {
    sleep(Math.max(0, ++due - performance.now()));
    queue.enqueueSync(i);
  }
}
