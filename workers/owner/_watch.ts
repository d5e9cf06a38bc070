// The deadlines of one worker, and what follows when one passes. Times are those
// of the supervisor's clock.

import { ENDED, FAILING, LOADING, RETIRING } from "../protocol/mod.ts";
import { GRACE_MS } from "./_call.ts";
import type { Calls } from "./_calls.ts";
import type { Thread } from "./_thread.ts";

/** How long a worker may take to call `serve`, unless it is known to be loading. */
export const START_MS = 10_000;
/** How long its own exit hooks and error handlers may take. */
const EXIT_MS = 100;
const HANDLER_MS = 500;
/** Code after an `await` may be any task's, so it can block for longer. */
const UNKNOWN_BLOCK_MS = 5000;

/** When a value was last seen to change. */
class LastChange {
  #value: unknown = undefined;
  #time = 0;

  /** Returns for how long it has been `value`. */
  age(value: unknown, time: number): number {
    if (value !== this.#value) this.#time = time;
    this.#value = value;
    return time - this.#time;
  }
}

export class Watch {
  readonly thread: Thread;
  readonly startedAt: number;
  readonly #ending = new LastChange();
  readonly #loading = new LastChange();
  readonly #reading = new LastChange();
  readonly #finishing = new LastChange();

  constructor(thread: Thread, time: number) {
    this.thread = thread;
    this.startedAt = time;
  }

  isDead(time: number): boolean {
    const { status } = this.thread;
    const limit = status.has(ENDED)
      ? EXIT_MS
      : status.has(FAILING)
      ? HANDLER_MS
      : Infinity;
    return this.#ending.age(limit, time) >= limit;
  }

  /** For a worker that is not ready. */
  isLate(time: number): boolean {
    const isLoading = this.thread.status.has(LOADING);
    return this.#loading.age(isLoading, time) >= START_MS && !isLoading;
  }

  /** For how long it has had no task. */
  idleFor(time: number): number {
    const { load, status } = this.thread;
    return this.#finishing.age(load > 0 ? NaN : status.finished, time);
  }

  /**
   * Has a worker retire if a cancelled task goes on. Returns whether to stop it:
   * when only such tasks are left, or when one blocks its thread.
   */
  superviseCancels(calls: Calls, time: number): boolean {
    const { thread, thread: { status, cancelled } } = this;
    if (cancelled.size === 0) return false;
    // A worker shows that it is not blocked by reading its port.
    if (!status.hasUnread) thread.post({ kind: "ping" });
    const { current } = status;
    const isWanted = current !== 0 &&
      calls.claims.isHeld(current, thread.number);
    const silence = this.#reading.age(isWanted ? NaN : status.read, time);
    // A released reservation is among them, and is never due.
    const dues = [...cancelled.values()].filter(Number.isFinite);
    if (!dues.some((due) => due <= time)) return false;
    status.set(RETIRING);
    if (silence >= (current === 0 ? UNKNOWN_BLOCK_MS : GRACE_MS)) return true;
    return dues.every((due) => due <= time) &&
      calls.settleClaimsOf(thread).every((call) => call === thread.reservation);
  }
}
