// What the words of a scenario do. An item is a small integer; a wide item
// holds it twice, so that a torn one shows.

import { lentSpares } from "../support/cursors.js";
import { claimsStructure } from "./claims.js";

/** What a scenario calls a chunk is three, the fewest that are longer than a cell. */
const CHUNK_BYTES = 1536;
const TIMEOUT = { timeout: 100 };
const LINGER = { linger: 100 };

function itemsOf({ codecs }, codec = "") {
  if (codec === "scalar") {
    return {
      codec: codecs.int32,
      wrap: (n) => n,
      unwrap: (n) => n,
    };
  }
  const { int32, bytes, custom, struct } = codecs;
  const isLong = codec.includes("long");
  const fields = { a: int32, rest: bytes(isLong ? 65_536 : 4), b: int32 };
  // With a custom codec, batches look at an item before they take it.
  if (codec.includes("custom")) {
    fields.rest = custom({
      name: "none",
      maxBytes: fields.rest.maxBytes,
      encode: (v) => v,
      decode: (v) => v,
    });
  }
  // Long items take one chunk or two by turns, so that chains split and join.
  const restOf = (chunks) => new Uint8Array(CHUNK_BYTES * chunks - 24);
  return {
    codec: struct(fields),
    wrap: (n, chunks = 1 + n % 2) => ({
      a: n,
      rest: isLong ? restOf(chunks) : new Uint8Array(),
      b: n,
    }),
    unwrap: (item) => item && (item.a === item.b ? item.a : "torn"),
  };
}

export const CLASSES = {
  spsc: "SpscRing",
  mpmc: "MpmcQueue",
  growable: "GrowableQueue",
  limited: "SharedLimitedQueue",
  stack: "MpmcStack",
  pool: "SharedPool",
  gate: "RateGate",
  semaphore: "SharedSemaphore",
  group: "WaitGroup",
};

/** Returns how to create and to open a scenario's structure. */
export async function structureOf(root, scenario) {
  const { kind, blocking, capacity, chunks } = scenario;
  if (kind === "claims") {
    return claimsStructure(
      await import(new URL("workers/protocol/mod.ts", root)),
    );
  }
  const library = await import(root);
  const Class = library[blocking ? "BlockingQueue" : CLASSES[kind]];
  const items = itemsOf(library, scenario.codec);
  const { codec } = items;
  const single = {
    create: () =>
      new Class({
        capacity,
        byteCapacity: chunks && chunks * CHUNK_BYTES,
        codec,
        backing: kind,
        blockBytes: 4,
        limit: capacity,
        interval: 10,
      }),
    open(handle) {
      const x = Class.attach(handle, codec);
      const lent = (left) => lentSpares(left, kind, x);
      return { ...operationsOn(x, items), lent };
    },
  };
  if (!scenario.isPair) return single;
  return {
    create() {
      const handles = [single.create().handle, single.create().handle];
      const buffers = handles.flatMap((handle) => handle.buffers);
      return { handle: { handles, buffers }, recover() {} };
    },
    open: ({ handles }) =>
      operationsOnPair(
        library,
        handles.map((handle) => Class.attach(handle, codec)),
        items,
      ),
  };
}

/** A word that ends in "2" goes to the second queue. */
function operationsOnPair({ select, selectSync }, queues, items) {
  const second = Object.entries(operationsOn(queues[1], items));
  const show = ({ index, value }) =>
    `${index}: ${value === true ? "ok" : items.unwrap(value)}`;
  const choose = (cases, options) => select(cases, options).then(show);
  const puts = (n) => queues.map((to) => ({ enqueue: items.wrap(n), to }));
  const forward = (n) => [queues[0], puts(n)[1]];
  const back = (n) => [puts(n)[0], queues[1]];
  return {
    ...operationsOn(queues[0], items),
    ...Object.fromEntries(second.map(([name, run]) => [`${name}2`, run])),
    select: () => choose(queues),
    selectFair: () => choose(queues, { fair: true }),
    selectTimed: () => choose(queues, TIMEOUT),
    selectAborted: () => choose(queues, aborting()),
    selectSync: () => show(selectSync(queues)),
    selectPut: (n) => choose(puts(n)),
    selectPutAborted: (n) => choose(puts(n), aborting()),
    selectPutSync: (n) => show(selectSync(puts(n))),
    selectPutSyncTimed: (n) => show(selectSync(puts(n), TIMEOUT)),
    selectForward: (n) => choose(forward(n)),
    selectBackSync: (n) => show(selectSync(back(n))),
  };
}

/** Not a real signal, whose dispatch would report the end of a run as an error. */
function aborting() {
  const signal = { reason: new DOMException("Aborted", "AbortError") };
  signal.addEventListener = (_, listener) => {
    const timer = setTimeout(listener, 50);
    signal.removeEventListener = () => clearTimeout(timer);
  };
  return { signal };
}

/** Each takes the numbers that follow its word. */
function operationsOn(x, { wrap, unwrap }) {
  const all = (items) => items.map(unwrap);
  const ok = () => "ok";
  const held = [];
  // A permit shows as block 0.
  const show = (it) => it?.release ? 0 : it;
  const hold = (it) => (held.push(it), show(it));
  return {
    offer: (n) => x.tryPush ? x.tryPush(wrap(n)) : x.tryEnqueue(wrap(n)),
    offerMany: (...ns) => x.tryEnqueueMany(ns.map((n) => wrap(n))),
    force: (n) => unwrap(x.enqueue(wrap(n))),
    poll: () => unwrap(x.tryPop ? x.tryPop() : x.tryDequeue()),
    pollMany(max) {
      const target = new Int32Array(max);
      return [...target.subarray(0, x.tryDequeueInto(target))];
    },
    drain: (max) => all(x.drain(max)),
    latest: () => unwrap(x.tryDequeueLatest()),
    clear: () => x.clear(),
    peek: () => unwrap(x.tryPeek()),
    toArray: () => all(x.toArray()),
    size: () => x.size,
    isFull: () => x.isFull,
    evicted: () => x.evictedCount,
    recover: () => x.recover(),
    /** The longest item that an empty structure takes, in chunks. */
    freeChunks(most) {
      const add = (item) => x.tryPush ? x.tryPush(item) : x.tryEnqueue(item);
      while (most > 0 && !add(wrap(0, most))) most--;
      x.clear();
      return most;
    },

    put: (n) => ok(x.enqueueSync(wrap(n))),
    putTimed: (n) => ok(x.enqueueSync(wrap(n), TIMEOUT)),
    putAsync: (n) => x.enqueue(wrap(n)).then(ok),
    putAborted: (n) => x.enqueue(wrap(n), aborting()).then(ok),
    take: () => unwrap(x.dequeueSync()),
    takeTimed: () => unwrap(x.dequeueSync(TIMEOUT)),
    takeAsync: () => x.dequeue().then(unwrap),
    takeAsyncTimed: () => x.dequeue(TIMEOUT).then(unwrap),
    takeAborted: () => x.dequeue(aborting()).then(unwrap),
    takeNext: () =>
      x[Symbol.asyncIterator]().next().then(({ done, value }) =>
        done ? "closed" : unwrap(value)
      ),
    takeMany: (max) => all(x.dequeueManySync(max)),
    takeManyLinger: (max) => all(x.dequeueManySync(max, LINGER)),
    takeManyLingerAsync: (max) => x.dequeueMany(max, LINGER).then(all),
    readable: () => x.whenReadable(),
    writable: () => x.whenWritable(),
    completed: () => x.whenCompleted().then(ok),
    isCompleted: () => x.isCompleted,
    isClosed: () => x.isClosed,
    close: (n) => x.close(n),

    tryAcquire: () => hold(x.tryAcquire()),
    acquire: () => hold(x.acquireSync()),
    acquireTimed: () => hold(x.acquireSync(TIMEOUT)),
    acquireAsync: () => x.acquire().then(hold),
    acquireAborted: () => x.acquire(aborting()).then(hold),
    release(id = held.pop()) {
      if (id?.release) id.release();
      else if (id !== undefined) x.release(id);
      return show(id);
    },

    add: (count) => x.add(count),
    done: () => x.done(),
    wait: () => ok(x.waitSync()),
    waitTimed: () => ok(x.waitSync(TIMEOUT)),
    waitAsync: () => x.wait().then(ok),
    /** Its `done` shows that the wait has begun. */
    waitAsyncAndDone() {
      const wait = x.wait();
      x.done();
      return wait.then(ok);
    },

    tryPass: () => x.tryPass(),
    isLimited: () => x.isLimited,
  };
}

/** All other words must be lock-free. */
export function mayWait(name) {
  return /^(put|take|acquire|wait|select|readable|writable|completed)/.test(
    name,
  );
}

/** "offer 1, poll" becomes a list of names with their arguments. */
export function parse(script = "") {
  return script.split(", ").filter(Boolean).map((text) => {
    const [name, ...args] = text.split(" ");
    return { text, name, args: args.map(Number) };
  });
}

/** The result that stands for an error. */
export function resultOf(error) {
  if (error.name === "QueueClosedError") {
    return error.cause ? `closed ${error.cause}` : "closed";
  }
  if (error.name === "TimeoutError" || error.name === "AbortError") {
    return "gave up";
  }
  return /already free|count would be/.test(error.message)
    ? "refused"
    : String(error);
}
