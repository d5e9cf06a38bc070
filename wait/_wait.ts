// One call that waits: its promise, its limits, and its place in each of its
// lines. It ends once, by an attempt, its signal or its timeout.

import type { WaitOptions } from "../internal/types.ts";
import { listen, unlisten } from "./_abort.ts";
import {
  type Line,
  type Operation,
  type Outcome,
  outcomeOf,
  type Place,
  type Urgency,
  type Waiter,
} from "./_line.ts";
import { type Timeout, timeoutError, Timer } from "./_timer.ts";
import { settle } from "./_yield.ts";

export type Settle = (value: unknown) => void;

/** Lines that are still to be served, while `serveEach` is under way. */
const unserved = /* @__PURE__ */ new Set<Line>();
let isUnderWay = false;

/** False for all but the first of one wait's places in a line, which lie together. */
function isFirstOfWait({ previous, waiter }: Place): boolean {
  return previous?.waiter !== waiter;
}

/**
 * Serves the lines that a wait has left. That may end a wait in another line, and so on,
 * so it is a loop: recursion could overflow the stack.
 */
function serveEach(places: Place[]): void {
  for (const { operation: { line } } of places) {
    if (line.first && !line.isServing) unserved.add(line);
  }
  if (isUnderWay || unserved.size === 0) return;
  isUnderWay = true;
  try {
    for (const line of unserved) {
      unserved.delete(line);
      line.serve();
    }
  } finally {
    isUnderWay = false;
  }
}

export class Wait<R> implements Waiter {
  readonly isPersistent: boolean;
  /** In the order of the operations that it was started with. */
  places: Place[] = [];
  /** It is busy during an attempt, which nothing may then cut short. */
  state: "waiting" | "busy" | "over" = "waiting";
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number;
  #resolve!: Settle;
  #reject!: Settle;
  #deadline: Timeout | undefined = undefined;
  #reminder: Timeout | undefined = undefined;

  /** The caller has checked `options`. */
  constructor(options: WaitOptions | undefined) {
    this.isPersistent = options?.persistent !== false;
    this.#signal = options?.signal;
    this.#timeout = options?.timeout ?? Infinity;
  }

  get isInItsRequest(): boolean {
    return true;
  }

  runInItsRequest(task: () => void): void {
    task();
  }

  /** Joins the line of each operation. The first to succeed gives the result. */
  start(operations: Operation<R>[]): Promise<Outcome<R>> {
    const promise = new Promise<Outcome<R>>((resolve, reject) => {
      this.#resolve = resolve as Settle;
      this.#reject = reject;
    });
    this.places = operations.map((operation): Place => ({
      operation,
      waiter: this,
      previous: undefined,
      next: undefined,
      isInLine: false,
    }));
    try {
      if (this.#timeout !== Infinity) this.#setDeadline();
      if (this.#signal) listen(this.#signal, this);
      for (const place of this.places) place.operation.line.add(place);
      for (const place of this.places) {
        if (place.isInLine && isFirstOfWait(place)) {
          place.operation.line.watch();
        }
      }
      this.keepAwake();
    } catch (error) {
      // There may be no timers.
      this.abort(error);
    }
    return promise;
  }

  onTurn(place: Place, urgency: Urgency): void {
    this.attempt(place, urgency);
  }

  resolve(result: unknown): void {
    if (this.state === "waiting") this.#end(this.#resolve, outcomeOf(result));
  }

  abort(reason: unknown): void {
    if (this.state === "waiting") this.#end(this.#reject, reason);
  }

  /** Gives up one place for good. Returns false if it already had. */
  leave(place: Place): boolean {
    if (!place.isInLine) return false;
    place.operation.line.remove(place);
    return true;
  }

  setReminder(ms: number): void {
    this.#reminder ??= this.timer(ms, () => {
      this.#reminder = undefined;
      this.#retry("urgent");
    });
  }

  clearReminder(): void {
    this.#reminder?.clear();
    this.#reminder = undefined;
  }

  protected attempt(place: Place, urgency: Urgency): void {
    if (this.state !== "waiting") return;
    // The signal may have aborted, and be calling its other listeners first.
    if (!this.#signal?.aborted) {
      this.state = "busy";
      let result: unknown;
      try {
        result = place.operation.attempt(urgency, this);
      } catch (error) {
        return this.#end(this.#reject, error);
      }
      this.state = "waiting";
      if (result !== undefined) return this.resolve(result);
    }
    if (this.#signal?.aborted) this.abort(this.#signal.reason);
  }

  /** Makes its attempts now, in the lines where its turn has come. */
  #retry(urgency: Urgency): void {
    for (const place of this.places) {
      if (place.previous && isFirstOfWait(place)) place.operation.line.serve();
      // A look takes nothing from those ahead, so it need not wait its turn.
      const mayGo = !place.previous || place.operation.role === "looks";
      if (mayGo) this.attempt(place, urgency);
    }
  }

  protected timer(ms: number, callback: () => void): Timeout {
    return new Timer(ms, callback).persist(this.isPersistent);
  }

  protected keepAwake(): void {
    for (const { operation } of this.places) operation.line.setAlarm();
  }

  protected releaseLimits(): void {
    this.#deadline?.clear();
    this.#reminder?.clear();
    if (this.#signal) unlisten(this.#signal, this);
  }

  #setDeadline(): void {
    this.#deadline = this.timer(this.#timeout, () => {
      // A busy thread may see the timer before a wake-up that came in time.
      this.#retry("urgent");
      this.abort(timeoutError(this.#timeout));
    });
  }

  #end(resolveOrReject: Settle, value: unknown): void {
    this.state = "over";
    this.releaseLimits();
    settle(resolveOrReject, value);
    for (const place of this.places) {
      this.leave(place);
      place.operation.onEnd?.();
    }
    // Those behind it may want less than it did.
    serveEach(this.places);
  }
}
