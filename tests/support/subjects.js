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

function subject(Class, kind, backing) {
  return {
    Class,
    kind,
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
export const QUEUES = [...SHARED_QUEUES, ASYNC];
export const WAITING = [...BLOCKING, ASYNC];
