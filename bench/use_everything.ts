import {
  AsyncQueue,
  BlockingQueue,
  type Codec,
  codecs,
  GrowableQueue,
  LimitedQueue,
  MpmcQueue,
  MpmcStack,
  ObjectPool,
  RateGate,
  SharedLimitedQueue,
  SharedPool,
  SpscRing,
} from "../mod.ts";

const TIMES = 4000;
const BACKINGS = ["mpmc", "spsc", "growable", "limited", "stack"] as const;

async function useCodec<T>(codec: Codec<T>, item: T): Promise<void> {
  const options = { capacity: 64, codec };
  const waiting = BACKINGS.map((backing) =>
    new BlockingQueue({ ...options, backing })
  );
  const limited = new SharedLimitedQueue(options);
  const queues = [
    new SpscRing(options),
    new MpmcQueue(options),
    new GrowableQueue(options),
    limited,
    ...waiting,
  ];
  const stack = new MpmcStack(options);
  for (let i = 0; i < TIMES; i++) {
    limited.enqueue(item);
    stack.tryPush(item);
    stack.tryPop();
    for (const queue of queues) {
      queue.tryEnqueue(item);
      queue.tryEnqueueMany([item]);
      queue.tryDequeue();
      queue.drain();
    }
    for (const queue of waiting) {
      queue.enqueueSync(item);
      await queue.enqueue(item);
      queue.dequeueSync();
      await queue[Symbol.asyncIterator]().next();
    }
  }
}

/** Shows the engine six codecs and every structure, as a real program would. */
export async function useEverything(): Promise<void> {
  const { bytes, float64, int32, json, string, struct, uint8 } = codecs;
  await useCodec(int32, 1);
  await useCodec(float64, 0.5);
  await useCodec(string(32), "text");
  await useCodec(bytes(32), new Uint8Array(8));
  await useCodec(json(32), { a: 1 });
  await useCodec(struct({ a: uint8, b: string(8) }), { a: 1, b: "b" });

  const local = new AsyncQueue<number>();
  const recent = new LimitedQueue<number>({ capacity: 8 });
  const objects = new ObjectPool({ capacity: 8, create: () => ({}) });
  const blocks = new SharedPool({ capacity: 8, blockBytes: 8 });
  const gate = new RateGate({ limit: 8, interval: 1 });
  for (let i = 0; i < TIMES; i++) {
    await local.enqueue(i);
    await local[Symbol.asyncIterator]().next();
    recent.enqueue(i);
    objects.release(objects.acquire());
    blocks.release(await blocks.acquire());
    gate.tryPass();
  }
}
