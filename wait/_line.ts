// The calls of one thread that wait for the same thing, served in call order.
//
//   first ⇄ place ⇄ place ⇄ last
//
// Only the first place is tried. Its attempt does the whole operation or
// nothing, and one that succeeds leaves the line in the same synchronous step.
// So there is no wake-up that a cancelled call could swallow.

import { IS_WORKERD } from "../internal/_runtime.ts";
import { loadWaitUntil } from "./workerd/_request.ts";

/** What an attempt returns for its call to resolve with nothing. */
export const VOID: unique symbol = /* @__PURE__ */ Symbol();
export type Outcome<R> = R extends typeof VOID ? void : R;

export function outcomeOf<R>(result: R): Outcome<R> {
  return (result === VOID ? undefined : result) as Outcome<R>;
}

/** An urgent attempt takes what is there. A patient one may hold out for a fuller batch. */
export type Urgency = "patient" | "urgent";

/** A call that waits, as its lines and its attempts see it. */
export interface Waiter {
  /** Whether it keeps the process alive. */
  readonly isPersistent: boolean;
  readonly state: "waiting" | "busy" | "over";
  /** Whether its own request runs now, so that it may be given something. Only workerd has others. */
  readonly isInItsRequest: boolean;
  /** Has `task` run in that request, if it still lives. */
  runInItsRequest(task: () => void): void;
  /** Makes the attempt of `place`, and ends the wait if that succeeds. */
  onTurn(place: Place, urgency: Urgency): void;
  /** Ends the wait without an attempt. It does nothing once the wait is over. */
  resolve(result: unknown): void;
  abort(reason: unknown): void;
  /** Has an urgent attempt made in `ms`, unless one is already to come. */
  setReminder(ms: number): void;
  clearReminder(): void;
}

/**
 * Does an operation, or returns `undefined` if it has to wait. There is no `waiter` in
 * the attempt that a call makes before it joins a line.
 */
export type Attempt<R> = (urgency?: Urgency, waiter?: Waiter) => R | undefined;

/** What a call wants to do, and where it waits for that. */
export interface Operation<R = unknown> {
  readonly line: Line;
  readonly role: "looks" | "puts" | "takes";
  readonly attempt: Attempt<R>;
  /** What it puts. */
  readonly item?: unknown;
  /** Gives its result, if a consumer takes the item straight from the line. */
  readonly onTaken?: () => R;
  /** Milliseconds until it can succeed, if that is a matter of time. */
  readonly dueIn?: () => number;
  /** Called when a wait for it ends, however it ends. */
  readonly onEnd?: () => void;
}

export interface Place {
  readonly operation: Operation;
  readonly waiter: Waiter;
  previous: Place | undefined;
  next: Place | undefined;
  isInLine: boolean;
}

/**
 * The places of the calls that wait, in order. It links them itself, as with a `List`
 * each wait costs a twentieth more.
 */
export class Line {
  first: Place | undefined = undefined;
  size = 0;
  /** An attempt may run user code, which may call back into the structure. */
  isServing = false;
  #last: Place | undefined = undefined;

  constructor() {
    if (IS_WORKERD) loadWaitUntil();
  }

  /**
   * Serves waiters until one has to go on waiting. Call it after each change
   * that they may be waiting for. Returns whether any left.
   */
  serve(urgency: Urgency = "patient"): boolean {
    const { first } = this;
    if (first === undefined || this.isServing) return false;
    this.isServing = true;
    try {
      let tried: Place | undefined;
      while (this.first !== undefined && this.first !== tried) {
        tried = this.first;
        tried.waiter.onTurn(tried, urgency);
      }
    } finally {
      this.isServing = false;
    }
    return this.first !== first;
  }

  /** Serves the waiters, and returns whether a synchronous call may go next. */
  makeWay(urgency: Urgency = "patient"): boolean {
    if (this.first === undefined) return true;
    this.serve(urgency);
    // The only waiter has had its effect by the time that it calls user code.
    if (this.isServing) return this.first === this.#last;
    return this.first === undefined;
  }

  /** The same for an asynchronous call, which must also settle after them. */
  serveAll(): boolean {
    if (this.first !== undefined) this.serve();
    return this.first === undefined;
  }

  /** The attempt of a new call that has nobody ahead of it. */
  tryFirst<R>(attempt: Attempt<R>): R | undefined {
    return attempt();
  }

  /** Arranges for the waiters to hear of changes, and serves them for the earlier ones. */
  watch(): void {
    this.serve();
  }

  /** Has the line served by a timer, if it needs that. */
  setAlarm(): void {}

  add(place: Place): void {
    this.link(place, undefined);
    place.isInLine = true;
    this.size++;
  }

  /** Adds a place that was in the line before, ahead of the first that `isLater`. */
  restore(place: Place, isLater: (other: Place) => boolean): void {
    this.add(place);
    this.unlink(place);
    let next = this.first;
    while (next && !isLater(next)) next = next.next;
    this.link(place, next);
  }

  remove(place: Place): void {
    this.unlink(place);
    place.isInLine = false;
    this.size--;
  }

  /** Puts a place before `next`, or last. */
  protected link(place: Place, next: Place | undefined): void {
    const previous = next ? next.previous : this.#last;
    place.previous = previous;
    place.next = next;
    if (previous) previous.next = place;
    else this.first = place;
    if (next) next.previous = place;
    else this.#last = place;
  }

  protected unlink(place: Place): void {
    const { previous, next } = place;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    place.previous = undefined;
    place.next = undefined;
  }
}
