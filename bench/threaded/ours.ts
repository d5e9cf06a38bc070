import {
  BlockingQueue,
  type Codec,
  codecs,
  type Handle,
  type MpmcQueue,
  type SpscRing,
} from "../../mod.ts";
import {
  CAPACITY,
  idle,
  type Payload,
  RING_CAPACITY,
  type Side,
  wrong,
} from "./side.ts";

const { float64, int32 } = codecs;
type Polled = typeof SpscRing | typeof MpmcQueue;

function poll(queue: SpscRing<number> | MpmcQueue<number>): number {
  for (let failures = 0;; failures++) {
    const item = queue.tryDequeue();
    if (item !== undefined) return item;
    idle(failures);
  }
}

export function single(Queue: Polled): Side {
  return {
    name: Queue.name,
    run(count, group) {
      const queue = new Queue({ capacity: RING_CAPACITY, codec: int32 });
      group.start(0, queue.handle, count);
      for (let i = 0; i < count; i++) {
        const item = poll(queue);
        if (item !== i) wrong(item, i);
      }
    },
    work(handle: Handle, count) {
      const queue = Queue.attach(handle, int32);
      for (let i = 0; i < count; i++) {
        for (let n = 0; !queue.tryEnqueue(i); n++) idle(n);
      }
    },
  };
}

interface BlockingOptions<T> {
  name?: string;
  /** Left out, the queue has its default. */
  codec?: Codec<T>;
  isAsync?: boolean;
}

export function blocking<T>(
  payload: Payload<T>,
  { name = "BlockingQueue", codec, isAsync }: BlockingOptions<T> = {},
): Side {
  function consumeSync(queue: BlockingQueue<T>, count: number): void {
    for (let i = 0; i < count; i++) {
      const item = queue.dequeueSync();
      if (!payload.is(item, i)) wrong(item, i);
    }
  }
  async function consume(queue: BlockingQueue<T>, count: number) {
    let i = 0;
    for await (const item of queue) {
      if (!payload.is(item, i)) wrong(item, i);
      i++;
    }
    if (i !== count) wrong(undefined, i);
  }
  return {
    name,
    run(count, group) {
      const queue = new BlockingQueue<T>({ capacity: CAPACITY, codec });
      group.start(0, queue.handle, count);
      return (isAsync ? consume : consumeSync)(queue, count);
    },
    work(handle: Handle, count) {
      const queue = BlockingQueue.attach(handle, codec);
      for (let i = 0; i < count; i++) queue.enqueueSync(payload.make(i));
      queue.close();
    },
  };
}

/** `threads` producers and as many consumers, all of them workers. */
export function crowd(
  Queue: typeof MpmcQueue | typeof BlockingQueue,
  threads: number,
): Side {
  const capacity = Queue === BlockingQueue ? CAPACITY : RING_CAPACITY;
  return {
    name: `${Queue.name} ${threads}×${threads}`,
    workers: 2 * threads,
    run(count, group) {
      const queue = new Queue({ capacity, codec: int32 });
      const sums = new BlockingQueue({ capacity: threads, codec: float64 });
      const share = count / threads;
      for (let i = 0; i < 2 * threads; i++) {
        group.start(i, [queue.handle, i % 2 ? sums.handle : undefined], share);
      }
      let sum = 0;
      for (let i = 0; i < threads; i++) sum += sums.dequeueSync();
      if (sum !== threads * share * (share - 1) / 2) wrong(sum, count);
    },
    work([handle, sums]: [Handle, Handle?], count) {
      const queue = Queue.attach(handle, int32);
      if (!sums) return produce(queue, count);
      BlockingQueue.attach(sums, float64).enqueueSync(sumOf(queue, count));
    },
  };
}

type Crowded = MpmcQueue<number> | BlockingQueue<number>;

function produce(queue: Crowded, count: number): void {
  for (let i = 0; i < count; i++) {
    if (queue instanceof BlockingQueue) queue.enqueueSync(i);
    else for (let n = 0; !queue.tryEnqueue(i); n++) idle(n);
  }
}

function sumOf(queue: Crowded, count: number): number {
  let sum = 0;
  for (let i = 0; i < count; i++) {
    sum += queue instanceof BlockingQueue ? queue.dequeueSync() : poll(queue);
  }
  return sum;
}

export function roundTrip({ isAsync }: { isAsync: boolean }): Side {
  return {
    name: "BlockingQueue",
    async run(count, group) {
      const there = new BlockingQueue({ capacity: 16, codec: int32 });
      const back = new BlockingQueue({ capacity: 16, codec: int32 });
      group.start(0, [there.handle, back.handle], count);
      const times = new Float64Array(count);
      for (let i = 0; i < count; i++) {
        const start = performance.now();
        if (isAsync) await there.enqueue(i);
        else there.enqueueSync(i);
        const item = isAsync ? await back.dequeue() : back.dequeueSync();
        times[i] = performance.now() - start;
        if (item !== i) wrong(item, i);
      }
      return times;
    },
    async work(handles: [Handle, Handle], count) {
      const there = BlockingQueue.attach(handles[0], int32);
      const back = BlockingQueue.attach(handles[1], int32);
      for (let i = 0; i < count; i++) {
        if (isAsync) await back.enqueue(await there.dequeue());
        else back.enqueueSync(there.dequeueSync());
      }
    },
  };
}
