// A loop that awaits promises which are already settled never lets timers or
// I/O run. So every promise of a waiting call is settled through this file,
// which has one time budget for the thread:
//
//   a slice is over  →  send a probe round the event loop
//   the next slice is over, and the probe is not back  →  hold all promises
//   the event loop has turned  →  settle them, in the order in which they came
//
// Only promises are held. Their calls have already had their effect.
//
// workerd's clock may stand still while code runs, so there only the calls are counted.
// Each request holds its own promises, as it may end before another's turn comes.

import { IS_WORKERD } from "../internal/_runtime.ts";
import { hasFakeTimers } from "./_fake_timers.ts";
import { afterTurn, probeTurn } from "./_turn.ts";
import { currentRequest } from "./workerd/_request.ts";

const SLICE_MS = 4;
/** So many calls on one reading of the clock mean that it stands still. */
const FROZEN_CALLS = 1 << 16;
/** The clock costs as much as a call, so a fast loop reads it less often. */
const MAX_SKIPS = 6;

const SETTLED = /* @__PURE__ */ Promise.resolve();

interface Batch {
  readonly settlers: (() => void)[];
  /** Only in workerd. */
  readonly request: { readonly isCurrent: boolean } | undefined;
}

let sliceStart = 0;
let isProbeOut = false;
let lastReading = 0;
let callsAtReading = 0;
/** Calls that may still pass without a look at the clock. */
let skips = 0;
/** What settles the promises that are held, if any are. */
let held: Batch | undefined;
/** In workerd, those of other requests than the last that held any. */
let heldElsewhere: Batch[] = [];

function startSlice(): void {
  sliceStart = Date.now();
  callsAtReading = 0;
  if (IS_WORKERD) return;
  isProbeOut = probeTurn(() => {
    isProbeOut = false;
  });
}

function isBudgetSpent(): boolean {
  const time = IS_WORKERD ? 0 : Date.now();
  if (time !== lastReading) callsAtReading = 0;
  lastReading = time;
  callsAtReading++;
  const isClockFrozen = callsAtReading > FROZEN_CALLS;
  if (IS_WORKERD) return isClockFrozen;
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

function release(batch: Batch): void {
  if (held === batch) held = undefined;
  else heldElsewhere = heldElsewhere.filter((other) => other !== batch);
  for (const settler of batch.settlers) settler();
}

function releaseWhenDue(batch: Batch): void {
  const onTurn = (): void => {
    startSlice();
    release(batch);
  };
  if (!isTurnDue() || !afterTurn(onTurn)) release(batch);
}

/** Makes `held` the batch of the request that runs now. */
function switchToCurrentRequest(): void {
  if (held ? held.request!.isCurrent : heldElsewhere.length === 0) return;
  if (held) heldElsewhere.push(held);
  held = heldElsewhere.find(({ request }) => request!.isCurrent);
  heldElsewhere = heldElsewhere.filter((other) => other !== held);
}

/**
 * Calls a promise's `resolve` or `reject` in a microtask, or after a turn that
 * is due. The microtask lets the call that served a waiter resume before it.
 * Otherwise a consumer that once had to wait would wait for every item.
 */
export function settle<V>(resolveOrReject: (value: V) => void, value: V): void {
  const settler = (): void => resolveOrReject(value);
  if (isSettling()) {
    held!.settlers.push(settler);
    return;
  }
  const request = IS_WORKERD ? currentRequest() : undefined;
  const batch = { settlers: [settler], request };
  held = batch;
  SETTLED.then(() => releaseWhenDue(batch));
}

/** Whether the promise of an earlier call is still held. */
export function isSettling(): boolean {
  if (IS_WORKERD) switchToCurrentRequest();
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
