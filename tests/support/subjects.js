import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  GrowableQueue,
  MpmcQueue,
  MpmcStack,
  SharedLimitedQueue,
  SpscRing,
} from "../../mod.ts";

/** Integers, each as 300 to 1,500 bytes that all depend on it. */
export const LONG_INTEGER = codecs.custom({
  name: "long integer",
  encode(n) {
    if (!Number.isInteger(n)) throw new TypeError(`Not an integer: ${n}`);
    return new Uint8Array(new Int32Array(75 + (n & 3) * 100).fill(n).buffer);
  },
  decode(bytes) {
    const words = new Int32Array(bytes.buffer);
    if (words.every((word) => word === words[0])) return words[0];
    throw new Error("Torn");
  },
});

function overflowing(subject) {
  return {
    ...subject,
    name: `${subject.name}, with items that overflow`,
    codec: LONG_INTEGER,
    create: (capacity, codec = LONG_INTEGER) => subject.create(capacity, codec),
  };
}

function subject(Class, kind, backing) {
  return {
    Class,
    kind,
    backing,
    codec: codecs.int32,
    name: backing ? `${Class.name} over ${backing}` : Class.name,
    create: (capacity, codec = codecs.int32) =>
      new Class({ capacity, codec, backing }),
    /** What comes out when `items` went in. */
    order: (items) => kind === "stack" ? items.toReversed() : items,
  };
}

export const POLLED = [
  subject(SpscRing, "spsc"),
  subject(MpmcQueue, "mpmc"),
  subject(GrowableQueue, "growable"),
  subject(SharedLimitedQueue, "limited"),
];
export const BLOCKING = ["mpmc", "spsc", "growable", "limited", "stack"].map((
  backing,
) => subject(BlockingQueue, backing, backing));
export const ASYNC = subject(AsyncQueue, "local");
export const STACK = subject(MpmcStack, "stack");

export const SHARED_QUEUES = [...POLLED, ...BLOCKING];
export const QUEUES = [
  ...SHARED_QUEUES,
  ...SHARED_QUEUES.map(overflowing),
  ASYNC,
];
export const WAITING = [...BLOCKING, ...BLOCKING.map(overflowing), ASYNC];
