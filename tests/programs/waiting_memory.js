// Prints what the case that its argument names leaves on the heap.

import process from "node:process";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  LimitedQueue,
  select,
} from "../../mod.ts";
import { heapBytes } from "../support/memory.js";

/** Holds the structures, so that they are measured. */
const alive = [];

async function growthOver(work) {
  const before = await heapBytes();
  await work();
  return await heapBytes() - before;
}

async function selects(idle) {
  const busy = new AsyncQueue();
  const { signal } = new AbortController();
  const run = async (count) => {
    for (let i = 0; i < count; i++) {
      const selected = select([idle, busy], { signal });
      busy.tryEnqueue(i);
      await selected;
    }
  };
  alive.push(idle, busy, signal);
  await run(50_000);
  return growthOver(() => run(1_000_000));
}

function burst(queue, put) {
  alive.push(queue);
  return growthOver(() => {
    for (let i = 0; i < 5_000_000; i++) queue[put](i);
    for (let i = 0; queue.size > 1; i++) {
      if (queue.tryDequeue() !== i) throw new Error("Out of order");
    }
  });
}

const CASES = {
  select: async () => [
    await selects(new BlockingQueue({ capacity: 1, codec: codecs.int32 })),
  ],
  burst: async () => [
    await burst(new AsyncQueue(), "tryEnqueue"),
    await burst(new LimitedQueue({ capacity: 5_000_000 }), "enqueue"),
  ],
};
console.log(JSON.stringify(await CASES[process.argv[2]]()));
