// A loop that awaits promises which are already settled never lets timers or
// I/O run. So every promise of a waiting call is settled through this file,
// which has one time budget for the thread:
//
//   a slice is over  →  send a probe round the event loop
//   the next slice is over, and the probe is not back  →  hold all promises
//   the event loop has turned  →  settle them, in the order in which they came
//
// Only promises are held. Their calls have already had their effect.

import { IS_WORKERD } from "../internal/_runtime.ts";
import { afterTurn, hasFakeTimers, probeTurn } from "./_turn.ts";

const SLICE_MS = 4;
/** So many calls on one reading of the clock mean that it stands still. */
const FROZEN_CALLS = 1 << 16;
/** The clock costs as much as a call, so a fast loop reads it less often. */
const MAX_SKIPS = 6;

const SETTLED = /* @__PURE__ */ Promise.resolve();

let sliceStart = 0;
let isProbeOut = false;
let lastReading = 0;
let callsAtReading = 0;
/** Calls that may still pass without a look at the clock. */
let skips = 0;
/** Settles the promises that are held, if any are. */
let held: (() => void)[] | undefined;

function startSlice(): void {
  sliceStart = Date.now();
  callsAtReading = 0;
  isProbeOut = probeTurn(() => {
    isProbeOut = false;
  });
}

function isBudgetSpent(): boolean {
  const time = Date.now();
  if (time !== lastReading) callsAtReading = 0;
  lastReading = time;
  callsAtReading++;
  const isClockFrozen = callsAtReading > FROZEN_CALLS;
  // A test that moves its fake clock on has kept nobody waiting.
  const isTimeUp = Math.abs(time - sliceStart) >= SLICE_MS && !hasFakeTimers();
  const isSliceOver = isClockFrozen || isTimeUp;
  if (isSliceOver && isProbeOut) return true;
  if (isSliceOver) startSlice();
  skips = Math.min(callsAtReading >> 3, MAX_SKIPS);
  callsAtReading += skips;
  return false;
}

/** Counts a call. Once true, it stays so until the event loop has turned. */
export function isTurnDue(): boolean {
  if (skips === 0) return isBudgetSpent();
  skips--;
  return false;
}

function release(batch: (() => void)[]): void {
  if (held !== batch) return;
  held = undefined;
  for (const each of batch) each();
}

function releaseWhenDue(batch: (() => void)[]): void {
  const onTurn = (): void => {
    if (held === batch) startSlice();
    release(batch);
  };
  if (!isTurnDue() || !afterTurn(onTurn)) release(batch);
}

/**
 * Calls a promise's `resolve` or `reject` in a microtask, or after a turn that
 * is due. The microtask lets the call that served a waiter resume before it.
 * Otherwise a consumer that once had to wait would wait for every item.
 */
export function settle<V>(resolveOrReject: (value: V) => void, value: V): void {
  held ??= [];
  const batch = held;
  batch.push(() => resolveOrReject(value));
  // In workerd, a timer ends with its request, so each caller sets its own.
  if (batch.length > 1 && !IS_WORKERD) return;
  SETTLED.then(() => releaseWhenDue(batch));
}

/** Whether the promise of an earlier call is still held. */
export function isSettling(): boolean {
  return held !== undefined;
}

/** A promise of `value` that settles after those which are held, and any turn that is due. */
export function heldAnswer<V>(value: V): Promise<V> {
  return new Promise((resolve) => settle(resolve, value));
}

/**
 * The promise of a call that has succeeded. `isBehind` is what `isSettling`
 * said before its attempt, which may have served waiters of the other side.
 */
export function answer<V>(
  value: V,
  isBehind: boolean = isSettling(),
): Promise<V> {
  if (isBehind || isTurnDue()) return heldAnswer(value);
  return value === undefined ? SETTLED as Promise<V> : Promise.resolve(value);
}

/** The promise of a call that has failed. */
export function refuse(error: unknown): Promise<never> {
  return new Promise((_, reject) => settle(reject, error));
}
