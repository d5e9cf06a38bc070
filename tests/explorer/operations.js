// What the words of a scenario do. An item is a small integer; a wide item
// holds it twice, so that a torn one shows.

/** So large that a ring has only 3 spare cells, and a page 1. */
const WIDE = 32_768;
const TIMEOUT = { timeout: 100 };

function itemsOf({ codecs }, codec) {
  if (codec === "scalar") {
    return {
      codec: codecs.int32,
      wrap: (n) => n,
      unwrap: (n) => n,
    };
  }
  const { int32, bytes, custom, struct } = codecs;
  const fields = { a: int32, b: int32, rest: bytes(WIDE) };
  // With a custom codec, batches look at an item before they take it.
  if (codec === "custom") {
    fields.rest = custom({
      name: "none",
      maxBytes: WIDE,
      encode: (v) => v,
      decode: (v) => v,
    });
  }
  const rest = new Uint8Array();
  return {
    codec: struct(fields),
    wrap: (n) => ({ a: n, b: n, rest }),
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
};

/** Returns how to create and to open a scenario's structure. */
export function structureOf(library, scenario) {
  const { kind, blocking, capacity } = scenario;
  const Class = library[blocking ? "BlockingQueue" : CLASSES[kind]];
  const items = itemsOf(library, scenario.codec);
  const { codec } = items;
  return {
    create: () =>
      new Class({
        capacity,
        codec,
        backing: kind,
        blockBytes: 4,
        limit: capacity,
        interval: 10,
      }),
    open: (handle) => operationsOn(Class.attach(handle, codec), items),
    wrap: items.wrap,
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
  const hold = (id) => (held.push(id), id);
  return {
    offer: (n) => x.tryPush ? x.tryPush(wrap(n)) : x.tryEnqueue(wrap(n)),
    offerMany: (...ns) => x.tryEnqueueMany(ns.map(wrap)),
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
    readable: () => x.whenReadable(),
    writable: () => x.whenWritable(),
    completed: () => x.whenCompleted().then(ok),
    isCompleted: () => x.isCompleted,
    close: (n) => x.close(n),

    tryAcquire: () => hold(x.tryAcquire()),
    acquire: () => hold(x.acquireSync()),
    acquireTimed: () => hold(x.acquireSync(TIMEOUT)),
    acquireAsync: () => x.acquire().then(hold),
    acquireAborted: () => x.acquire(aborting()).then(hold),
    release(id = held.pop()) {
      if (id !== undefined) x.release(id);
      return id;
    },

    tryPass: () => x.tryPass(),
    isLimited: () => x.isLimited,
  };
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
  return error.message.includes("already free") ? "refused" : String(error);
}
