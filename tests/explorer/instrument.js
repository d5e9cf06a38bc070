// Replaces this worker's atomics, typed arrays, clocks and timers, so that the
// library, unmodified, asks the scheduler before each access to shared memory.

import * as C from "./control.js";
import { UNWOUND } from "./scheduler.js";

/** The library's own once-a-second look, which must not hide a lost wake-up. */
const WATCHDOG_MS = 1000;
/** A few pauses outlast any spin. */
const PAUSE_MS = 0.02;
const CLOCK_PLACE = 1;
const REGISTER_BYTES = 256;
const LONG_COPY = 16;

/** The thread's simulated world. `onStep` is called after each step is granted. */
export const world = {
  scheduler: undefined,
  buffers: [],
  time: 0,
  /**
   * The wall clock, unless it is the shared one of a gate. Pacing outlives a
   * run, so its readings must not be steps, and must not look frozen.
   */
  date: undefined,
  timers: new Set(),
  sleeps: new Map(),
  onStep: undefined,
  /** Whether the running call has slept or read the clock. */
  hasWaited: false,
};

const views = new WeakMap();

function step(place, access) {
  if (!world.onStep) return;
  world.scheduler.step(place, C.ACCESSES.indexOf(access));
  world.onStep();
}

function watch(array, isRun = false) {
  const buffer = world.buffers.indexOf(array.buffer);
  if (buffer < 0) return array;
  // A register's two halves are also swapped as one, and so are one place.
  const mask = array.buffer.byteLength === REGISTER_BYTES ? ~1 : ~0;
  const placeOf = (index) =>
    (buffer << 24) |
    (array.byteOffset + index * array.BYTES_PER_ELEMENT) >> 2 & mask;
  // A long copy is three steps. A wide item's number lies at both its ends.
  const touch = (index, access) => {
    const isSkipped = isRun && index > 1 && index < array.length - 1;
    if (!isSkipped) step(placeOf(index), access);
  };
  const methods = {
    subarray: (start, end) =>
      watch(array.subarray(start, end), end - start >= LONG_COPY),
    set(source, offset = 0) {
      const run = methods.subarray(offset, offset + source.length);
      for (let i = 0; i < source.length; i++) run[i] = source[i];
    },
    *[Symbol.iterator]() {
      for (let i = 0; i < array.length; i++) yield view[i];
    },
  };
  const view = new Proxy({}, {
    get(_, key) {
      if (typeof key === "symbol" || isNaN(key)) {
        return methods[key] ?? array[key];
      }
      touch(key, "read");
      return array[key];
    },
    set(_, key, value) {
      touch(key, "write");
      array[key] = value;
      return true;
    },
  });
  views.set(view, { array, placeOf });
  return view;
}

function replaceAtomic(name, simulate) {
  const real = Atomics[name];
  Atomics[name] = (view, index, ...rest) => {
    const { array, placeOf } = views.get(view) ?? {};
    if (!array) return real(view, index, ...rest);
    step(placeOf(index), name === "waitAsync" ? "wait" : name);
    if (!simulate) return real(array, index, ...rest);
    return simulate(placeOf(index), array[index] === rest[0], rest[1]);
  };
}

function simulateWait(place, isEqual, ms) {
  world.hasWaited = true;
  if (!isEqual) return "not-equal";
  const { scheduler } = world;
  const slot = scheduler.register(place);
  const state = ms < WATCHDOG_MS ? C.TIMED : C.ASLEEP;
  const hasExpired = scheduler.sleep(state);
  scheduler.control.waits[slot] = 0;
  if (hasExpired) world.time += ms + PAUSE_MS;
  return hasExpired ? "timed-out" : "ok";
}

function simulateWaitAsync(place, isEqual) {
  if (!isEqual) return { async: false, value: "not-equal" };
  const slot = world.scheduler.register(place);
  const woken = new Promise((wake) => world.sleeps.set(slot, wake));
  const then = (callback) =>
    woken.then(callback).catch((error) => {
      if (error !== UNWOUND) throw error;
    });
  return { async: true, value: { then } };
}

/** One turn of the simulated event loop: a notification, or else a timer. */
export function turn() {
  const { scheduler, sleeps, timers } = world;
  const { waits } = scheduler.control;
  for (const [slot, wake] of sleeps) {
    if (waits[slot] > 0) continue;
    waits[slot] = 0;
    sleeps.delete(slot);
    return wake("ok");
  }
  const [timer] = [...timers].sort((a, b) => a.ms - b.ms);
  if (!scheduler.sleep(timer?.ms < WATCHDOG_MS ? C.TIMED : C.ASLEEP)) return;
  timers.delete(timer);
  timer?.callback();
}

export function advanceClock(ms) {
  step(CLOCK_PLACE, "store");
  world.scheduler.control.run[C.CLOCK] += ms;
}

export function instrument() {
  for (
    const name of ["Int32Array", "Uint8Array", "Uint16Array", "BigInt64Array"]
  ) {
    globalThis[name] = new Proxy(globalThis[name], {
      construct(Type, args) {
        const array = new Type(...args);
        return args[0] instanceof SharedArrayBuffer ? watch(array) : array;
      },
    });
  }
  for (
    const name of [
      "load",
      "store",
      "add",
      "or",
      "and",
      "exchange",
      "compareExchange",
    ]
  ) replaceAtomic(name);
  replaceAtomic("wait", simulateWait);
  replaceAtomic("waitAsync", simulateWaitAsync);
  replaceAtomic(
    "notify",
    (place) => world.onStep && world.scheduler.wake(place),
  );
  // A run can end inside a call that has made its promise and not returned it.
  globalThis.Promise = new Proxy(Promise, {
    construct(Type, args) {
      const promise = new Type(...args);
      promise.catch(() => {});
      return promise;
    },
  });
  // A finalizer would take steps outside any run.
  globalThis.FinalizationRegistry = undefined;
  Atomics.pause = () => void (world.time += PAUSE_MS);
  performance.now = () => (world.hasWaited = true, world.time);
  Date.now = () => {
    if (world.date !== undefined) return world.date;
    step(CLOCK_PLACE, "load");
    return world.scheduler.control.run[C.CLOCK];
  };
  globalThis.setTimeout = (callback, ms) => {
    const timer = { callback, ms };
    world.timers.add(timer);
    return timer;
  };
  globalThis.clearTimeout = (timer) => world.timers.delete(timer);
}
