// The one-thread cases. A contender's function handles ITEMS items and throws
// if it got the wrong ones. The first of a group is ours.

import {
  AsyncQueue,
  BlockingQueue,
  codecs,
  GrowableQueue,
  KeyedRateGate,
  LimitedQueue,
  MpmcQueue,
  MpmcStack,
  ObjectPool,
  RateGate,
  ResourcePool,
  Semaphore,
  SharedLimitedQueue,
  SharedSemaphore,
  SpscRing,
} from "../../mod.ts";

export const ITEMS = 10_000;
const SUM = ITEMS * (ITEMS - 1) / 2;
const OPTIONS = { capacity: 1024, codec: codecs.int32 };

type Run = () => void | Promise<void>;
/** A peer is imported by its setup, so that the others run without it. */
type Setup = () => Run | Promise<Run>;
type Contender = [name: string, setup: Setup];

function expect(actual: number, expected: number): void {
  if (actual !== expected) throw new Error(`Got ${actual}, not ${expected}`);
}

function inAndOut(put: (i: number) => unknown, take: () => number | undefined) {
  return () => {
    let sum = 0;
    for (let i = 0; i < ITEMS; i++) {
      put(i);
      sum += take()!;
    }
    expect(sum, SUM);
  };
}

function queueOf(
  Queue:
    | typeof SpscRing
    | typeof MpmcQueue
    | typeof GrowableQueue
    | typeof SharedLimitedQueue
    | typeof BlockingQueue,
): Contender {
  return [Queue.name, () => {
    const queue = new Queue<number>(OPTIONS);
    return inAndOut((i) => queue.tryEnqueue(i), () => queue.tryDequeue());
  }];
}

const stack: Contender = ["MpmcStack", () => {
  const stack = new MpmcStack(OPTIONS);
  return inAndOut((i) => stack.tryPush(i), () => stack.tryPop());
}];

const ringbuf: Contender = ["ringbuf.js", async () => {
  const { RingBuffer } = await import("ringbuf.js");
  const storage = RingBuffer.getStorageForCapacity(1024, Int32Array);
  const ring = new RingBuffer(storage, Int32Array);
  const one = new Int32Array(1);
  return inAndOut(
    (i) => {
      one[0] = i;
      ring.push(one);
    },
    () => {
      ring.pop(one);
      return one[0];
    },
  );
}];

const asyncQueue: Setup = () => async () => {
  const queue = new AsyncQueue<number>({ capacity: 1024 });
  (async () => {
    for (let i = 0; i < ITEMS; i++) await queue.enqueue(i);
    queue.close();
  })();
  let sum = 0;
  for await (const item of queue) sum += item;
  expect(sum, SUM);
};

const asyncChannel: Setup = async () => {
  const { Channel } = await import("async-channel");
  return async () => {
    const channel = new Channel(1024);
    (async () => {
      for (let i = 0; i < ITEMS; i++) await channel.push(i);
      channel.close();
    })();
    let sum = 0;
    for await (const item of channel) sum += item as number;
    expect(sum, SUM);
  };
};

const transformStream: Setup = () => async () => {
  const stream = new TransformStream<number, number>({}, { highWaterMark: 1 }, {
    highWaterMark: 1024,
  });
  (async () => {
    const writer = stream.writable.getWriter();
    for (let i = 0; i < ITEMS; i++) await writer.write(i);
    await writer.close();
  })();
  let sum = 0;
  for await (const item of stream.readable) sum += item;
  expect(sum, SUM);
};

const limitedQueue: Setup = () => {
  const queue = new LimitedQueue<number>({ capacity: 1000 });
  return () => {
    for (let i = 0; i < ITEMS; i++) queue.enqueue(i);
    expect(queue.tryPeek()!, ITEMS - 1000);
  };
};

const denque: Setup = async () => {
  const { default: Denque } = await import("denque");
  const queue = new Denque([] as number[], { capacity: 1000 });
  return () => {
    for (let i = 0; i < ITEMS; i++) queue.push(i);
    expect(queue.peekFront()!, ITEMS - 1000);
  };
};

const circularBuffer: Setup = async () => {
  const { CircularBuffer } = await import("mnemonist");
  const queue = new CircularBuffer(Array, 1000);
  return () => {
    for (let i = 0; i < ITEMS; i++) queue.push(i);
    expect(queue.peekFirst() as number, ITEMS - 1000);
  };
};

const create = () => new Uint8Array(1024);

const objectPool: Setup = () => {
  const pool = new ObjectPool({ capacity: 16, create });
  return () => {
    let bytes = 0;
    for (let i = 0; i < ITEMS; i++) {
      const buffer = pool.acquire();
      bytes += buffer.length;
      pool.release(buffer);
    }
    expect(bytes, 1024 * ITEMS);
  };
};

const genericPool: Contender = ["generic-pool", async () => {
  const { createPool } = await import("generic-pool");
  const pool = createPool({
    create: () => Promise.resolve(create()),
    destroy: () => Promise.resolve(),
  }, { max: 16 });
  return async () => {
    let bytes = 0;
    for (let i = 0; i < ITEMS; i++) {
      const buffer = await pool.acquire();
      bytes += buffer.length;
      pool.release(buffer);
    }
    expect(bytes, 1024 * ITEMS);
  };
}];

function allocation(make: () => { length: number }): Setup {
  // Kept, or the engine would do without the allocation.
  const last = [make()];
  return () => () => {
    let bytes = 0;
    for (let i = 0; i < ITEMS; i++) {
      last[0] = make();
      bytes += last[0].length;
    }
    expect(bytes, 1024 * ITEMS);
  };
}

const rateGate: Setup = () => () => {
  const gate = new RateGate({ limit: ITEMS, interval: 60_000 });
  let passes = 0;
  while (gate.tryPass()) passes++;
  expect(passes, ITEMS);
};

const arrayOfTimes: Setup = () => () => {
  const times: number[] = [];
  for (;;) {
    const now = Date.now();
    if (times.length >= ITEMS && now - times[0]! <= 60_000) break;
    times.push(now);
  }
  expect(times.length, ITEMS);
};

/** Each run goes on through the keys, and none reaches its limit. */
function keyedGates(length: number): Contender[] {
  const keys = Array.from({ length }, (_, i) => `client ${i}`);
  const limit = 250_000_000;
  let at = 0;
  const nextKey = () => {
    at = (at + 1) % length;
    return keys[at]!;
  };
  const ours: Setup = () => {
    const gate = new KeyedRateGate({ limit, interval: 1000 });
    return () => {
      let passes = 0;
      for (let i = 0; i < ITEMS; i++) if (gate.tryPass(nextKey())) passes++;
      expect(passes, ITEMS);
    };
  };
  const theirs: Setup = async () => {
    const { RateLimiterMemory } = await import("rate-limiter-flexible");
    const limiter = new RateLimiterMemory({ points: limit, duration: 1 });
    return async () => {
      for (let i = 0; i < ITEMS; i++) await limiter.consume(nextKey());
    };
  };
  return [["KeyedRateGate", ours], ["RateLimiterMemory", theirs]];
}

const CALLERS = 1000;
const LIMIT = 10;

/** Many callers share a limit, and each holds it for a microtask. */
function crowd(run: (work: () => Promise<number>) => Promise<number>): Run {
  return async () => {
    let count = 0;
    const work = () => Promise.resolve(1);
    await Promise.all(Array.from({ length: CALLERS }, async () => {
      for (let i = 0; i < ITEMS / CALLERS; i++) {
        const one = await run(work);
        count += one;
      }
    }));
    expect(count, ITEMS);
  };
}

const semaphore: Setup = () => {
  const limit = new Semaphore({ capacity: LIMIT });
  return crowd((work) => limit.run(work));
};

const pLimit: Setup = async () =>
  crowd((await import("p-limit")).default(LIMIT));

/** Ten priorities in turn. */
function prioritized(
  run: (
    work: () => Promise<number>,
    options: { priority: number },
  ) => Promise<number>,
): Run {
  let priority = 0;
  return crowd((work) => {
    priority = (priority + 7) % 10;
    return run(work, { priority });
  });
}

const priorities: Contender[] = [["Semaphore", () => {
  const limit = new Semaphore({ capacity: LIMIT });
  return prioritized((work, options) => limit.run(work, options));
}], ["p-queue", async () => {
  const queue = new (await import("p-queue")).default({ concurrency: LIMIT });
  return prioritized((work, options) => queue.add(work, options));
}]];

function repeated(step: () => void): Run {
  return () => {
    for (let i = 0; i < ITEMS; i++) step();
  };
}

const mutexes: Contender[] = [["SharedSemaphore", () => {
  const mutex = new SharedSemaphore({ capacity: 1 });
  return repeated(() => mutex.acquireSync().release());
}], ["multithreading's Semaphore", async () => {
  const mutex = new (await import("multithreading")).Semaphore(1);
  return repeated(() => mutex.blockingAcquire().dispose());
}], ["multithreading's Mutex", async () => {
  const mutex = new (await import("multithreading")).Mutex();
  return repeated(() => mutex.blockingLock().dispose());
}]];

const connect = () => Promise.resolve({});

function resourcePools(validate?: () => Promise<boolean>): Contender[] {
  const ours: Setup = () => {
    const pool = new ResourcePool({
      capacity: LIMIT,
      create: connect,
      validate,
    });
    return crowd((work) => pool.run(work));
  };
  const theirs: Setup = async () => {
    const { createPool } = await import("generic-pool");
    const destroy = () => Promise.resolve();
    const options = { max: LIMIT, testOnBorrow: validate !== undefined };
    const pool = createPool({ create: connect, destroy, validate }, options);
    return crowd((work) => pool.use(work));
  };
  return [["ResourcePool", ours], ["generic-pool", theirs]];
}

interface Case {
  title: string;
  contenders: Contender[];
}

function inAndOutCase(ours: Contender): Case {
  return { title: `${ours[0]}, in and out`, contenders: [ours, ringbuf] };
}

export const CASES: Record<string, Case> = {
  "async": {
    title: "AsyncQueue, `for await`",
    contenders: [
      ["AsyncQueue", asyncQueue],
      ["async-channel", asyncChannel],
      ["TransformStream", transformStream],
    ],
  },
  "limited": {
    title: "LimitedQueue, overwriting",
    contenders: [
      ["LimitedQueue", limitedQueue],
      ["denque", denque],
      ["mnemonist", circularBuffer],
    ],
  },
  "pool": {
    title: "ObjectPool",
    contenders: [
      ["ObjectPool", objectPool],
      genericPool,
      ["a new 1 KB buffer", allocation(create)],
      ["a new small object", allocation(() => ({ length: 1024 }))],
    ],
  },
  "semaphore": {
    title: "Semaphore, 1,000 callers on a limit of 10",
    contenders: [["Semaphore", semaphore], ["p-limit", pLimit]],
  },
  "priorities": {
    title: "The same, with ten priorities",
    contenders: priorities,
  },
  "mutex": { title: "SharedSemaphore, in and out", contenders: mutexes },
  "resources": {
    title: "ResourcePool, 1,000 callers on a limit of 10",
    contenders: resourcePools(),
  },
  "resources-validated": {
    title: "The same, with an async `validate`",
    contenders: resourcePools(() => Promise.resolve(true)),
  },
  "rate": {
    title: "RateGate, `tryPass`",
    contenders: [["RateGate", rateGate], ["an array of times", arrayOfTimes]],
  },
  "keyed-hot": {
    title: "KeyedRateGate, `tryPass` for one key",
    contenders: keyedGates(1),
  },
  "keyed-many": {
    title: "KeyedRateGate, `tryPass` for 100,000 keys",
    contenders: keyedGates(100_000),
  },
  "spsc": inAndOutCase(queueOf(SpscRing)),
  "mpmc": inAndOutCase(queueOf(MpmcQueue)),
  "growable": inAndOutCase(queueOf(GrowableQueue)),
  "shared-limited": inAndOutCase(queueOf(SharedLimitedQueue)),
  "blocking": inAndOutCase(queueOf(BlockingQueue)),
  "stack": inAndOutCase(stack),
};
