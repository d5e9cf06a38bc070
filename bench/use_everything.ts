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

const TIMES = 500;
const INTEGERS = [
  "int8",
  "uint8",
  "int16",
  "uint16",
  "int32",
  "uint32",
] as const;
const BACKINGS = ["mpmc", "spsc", "growable", "limited", "stack"] as const;

async function useCodec<T>(codec: Codec<T>, items: T[]): Promise<void> {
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
    const item = items[i % items.length]!;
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

/** Values of every kind, and objects of 200 shapes. */
function assortment(): unknown[] {
  const kinds = [
    7,
    0.5,
    10n,
    null,
    true,
    "text",
    "tëxt 🎉",
    "long ".repeat(200),
    [1, "two", [3]],
    { nested: { list: [{}] } },
    new Date(0),
    /pattern/g,
    new Map([[1, 2]]),
    new Set("ab"),
    new Uint8Array(8),
    new Float64Array(100),
    new RangeError("An error"),
  ];
  const shapes = Array.from({ length: 200 }, (_, shape) =>
    Object.fromEntries(
      Array.from({ length: 1 + shape % 8 }, (_, field) => [
        field === 0 && shape % 2 ? "id" : `key${shape}_${field}`,
        kinds[(shape + field) % 7],
      ]),
    ));
  return [...kinds, ...shapes];
}

/** Uses 200 schemas, which have every kind of field. */
function useSchemas(): void {
  const { array, date, float32, literal, nullable, optional, struct, union } =
    codecs;
  const parts: [Codec<unknown>, unknown][] = [
    [codecs.int32, 7],
    [codecs.float64, 0.5],
    [codecs.boolean, true],
    [codecs.string(), "text"],
    [optional(codecs.string()), "tëxt 🎉"],
    [nullable(date), new Date(0)],
    [literal("a", 1), 1],
    [array(float32), [0.5]],
    [array(codecs.string()), ["a"]],
    [union("is", { a: struct({}), b: struct({}) }), { is: "b" }],
    [codecs.structured(), [1]],
  ];
  for (let shape = 0; shape < 200; shape++) {
    const recordOf = (side: number) =>
      Object.fromEntries(
        Array.from(
          { length: 1 + shape % 8 },
          (
            _,
            i,
          ) => [`key${shape}_${i}`, parts[(shape + i) % parts.length]![side]],
        ),
      );
    const codec = struct(recordOf(0) as Record<string, Codec<unknown>>);
    const queue = new MpmcQueue({ capacity: 1, codec });
    const item = recordOf(1);
    for (let i = 0; i < TIMES; i++) {
      queue.tryEnqueue(item);
      queue.tryDequeue();
    }
  }
}

/** Shows the engine every codec and structure, as a large program might. */
export async function useEverything(): Promise<void> {
  const { bytes, custom, json, string, struct, structured, uint8 } = codecs;
  for (const name of INTEGERS) await useCodec(codecs[name], [1]);
  await useCodec(codecs.float32, [0.5]);
  await useCodec(codecs.float64, [0.5]);
  await useCodec(codecs.bigint64, [1n]);
  await useCodec(codecs.biguint64, [1n]);
  await useCodec(codecs.boolean, [true]);
  await useCodec(string(32), ["text", "tëxt 🎉"]);
  await useCodec(bytes(32), [new Uint8Array(8)]);
  await useCodec(json(32), [{ a: 1 }]);
  await useCodec(struct({ a: uint8, b: string(8) }), [{ a: 1, b: "b" }]);
  await useCodec(
    custom<number>({
      name: "byte",
      maxBytes: 1,
      encode: (value) => Uint8Array.of(value),
      decode: (bytes) => bytes[0]!,
    }),
    [1],
  );
  await useCodec(structured(16_384), assortment());
  useSchemas();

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
