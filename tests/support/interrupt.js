/** The slots are the one view that does not start its buffer. */
function isSlots(words) {
  return words instanceof Int32Array && words.byteOffset > 0;
}

/**
 * Runs `work`, and calls `intruder` just before a swap of a ring's slot, as if
 * the thread had been descheduled there. It lets `skips` swaps pass first.
 */
export function stallAtSwap(work, intruder, skips = 0) {
  const { compareExchange } = Atomics;
  const restore = () => Atomics.compareExchange = compareExchange;
  Atomics.compareExchange = (words, index, from, to) => {
    if (isSlots(words) && skips-- <= 0) restore(), intruder();
    return compareExchange(words, index, from, to);
  };
  try {
    return work();
  } finally {
    restore();
  }
}

/** The same, while `work` has taken a chain and not yet filled it. */
export function stallAtCopy(work, intruder) {
  const restore = () => delete Int32Array.prototype.set;
  Int32Array.prototype.set = function (...args) {
    if (this.buffer instanceof SharedArrayBuffer) restore(), intruder();
    return Uint8Array.prototype.set.apply(this, args);
  };
  try {
    return work();
  } finally {
    restore();
  }
}

/** Runs `work` as a thread that dies just before its swap. */
export function dieAtSwap(work, skips) {
  const death = new Error("Died");
  try {
    stallAtSwap(work, () => {
      throw death;
    }, skips);
  } catch (error) {
    if (error === death) return;
    throw error;
  }
  throw new Error("The work ended before it could die");
}

/** How often `work` calls a method of `holder`. */
export function countCalls(holder, name, work) {
  const method = holder[name];
  let calls = 0;
  holder[name] = function (...args) {
    return calls++, method.apply(this, args);
  };
  try {
    work();
    return calls;
  } finally {
    holder[name] = method;
  }
}

/** How many atomic operations and reads of shared words `work` makes. */
export function countSteps(build, work) {
  const { Int32Array: Real } = globalThis;
  const atomics = { ...Object.getOwnPropertyDescriptors(Atomics) };
  const targets = new WeakMap();
  let steps = 0;
  const watch = (array) => {
    const view = new Proxy({}, {
      get(_, key) {
        if (key === "subarray") {
          return (...ends) => watch(array.subarray(...ends));
        }
        return steps++, array[key];
      },
      set: (_, key, value) => (array[key] = value, true),
    });
    targets.set(view, array);
    return view;
  };
  globalThis.Int32Array = new Proxy(Real, {
    construct: (_, args) =>
      args[0] instanceof SharedArrayBuffer
        ? watch(new Real(...args))
        : new Real(...args),
  });
  for (const name of ["load", "or", "store", "exchange", "compareExchange"]) {
    Atomics[name] = (view, ...rest) => (
      steps++, atomics[name].value(targets.get(view) ?? view, ...rest)
    );
  }
  try {
    const subject = build();
    steps = 0;
    work(subject);
    return steps;
  } finally {
    globalThis.Int32Array = Real;
    Object.defineProperties(Atomics, atomics);
  }
}
