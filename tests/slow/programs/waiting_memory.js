// Prints what the case that its argument names leaves on the heap.

import process from "node:process";
import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  LimitedQueue,
  select,
} from "../../../mod.ts";
import { heapBytes, residentBytes } from "../../support/memory.js";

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

/** Only the signal can reach the idle pipe, and the stream of `orphan`. */
async function streams() {
  const stop = new AbortController();
  const [queue, orphan] = [new AsyncQueue(), new AsyncQueue()];
  const idle = new ReadableStream().pipeTo(
    new AsyncQueue().toWritableStream(stop),
  );
  orphan.toWritableStream(stop);
  const refs = await Promise.all(Array.from({ length: 2000 }, async () => {
    const stream = queue.toWritableStream(stop);
    await ReadableStream.from([1]).pipeTo(stream, { preventClose: true });
    return new WeakRef(stream);
  }));
  await heapBytes();
  await heapBytes();
  const alive = refs.filter((ref) => ref.deref()).length;
  stop.abort("stop");
  return {
    alive,
    lockedPipe: await idle.catch((reason) => reason),
    cause: await orphan.dequeue().catch(({ cause }) => cause),
  };
}

/** What stays of a huge item, beside the shared memory that it went through. */
async function hugeItem() {
  const queue = new BlockingQueue({ capacity: 4 });
  const before = await residentBytes();
  alive.push(queue);
  (() => {
    queue.tryEnqueue(new Uint8Array(100 * 2 ** 20).fill(1));
    queue.tryDequeue();
  })();
  await residentBytes();
  return await residentBytes() - before;
}

const CASES = {
  hugeItem,
  streams,
  select: async () => [
    await selects(new BlockingQueue({ capacity: 1, codec: codecs.int32 })),
  ],
  burst: async () => [
    await burst(new AsyncQueue(), "tryEnqueue"),
    await burst(new LimitedQueue({ capacity: 5_000_000 }), "enqueue"),
  ],
};
console.log(JSON.stringify(await CASES[process.argv[2]]()));
