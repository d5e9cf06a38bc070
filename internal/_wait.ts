// One pending call: its promise, its limits, and its place in one or more lines.
//
// A place has an `attempt`, which does the whole operation or nothing. The
// attempt and the settling of the promise are one synchronous step, so a wait
// that resolves took effect, any other did not, and there is no wake-up that a
// cancelled wait could swallow.
//
// In workerd the request behind a wait may have ended. So there a line only
// nudges a place that takes, whose own request then makes the attempt.

import { type Abortable, listen, unlisten } from "./_abort.ts";
import { IS_EDGE } from "./_runtime.ts";
import { Timer } from "./_timer.ts";
import type { WaitOptions } from "./types.ts";

/**
 * Does an operation, or returns `undefined` when it has to wait. If
 * `isUrgent`, it does not hold out for more than is there.
 */
export type Attempt<R> = (isUrgent?: boolean) => R | undefined;

/** What an attempt returns for its wait to resolve with nothing. */
export const VOID: unique symbol = /* @__PURE__ */ Symbol();
export type Outcome<R> = R extends typeof VOID ? void : R;

export type Role = "looks" | "puts" | "takes";

/** What a wait needs of a line. */
export interface Line {
  readonly isPaused: boolean;
  add(place: Place): void;
  /** Arranges for the places that were added to be served. */
  watch(): void;
  remove(place: Place): void;
  serve(): void;
  flush(): void;
  /** Milliseconds until an attempt is worth making without being served. */
  delay(): number;
}

export function timeoutError(timeout: number): DOMException {
  return new DOMException(`Timed out after ${timeout} ms`, "TimeoutError");
}

export function outcomeOf<R>(result: R): Outcome<R> {
  return (result === VOID ? undefined : result) as Outcome<R>;
}

export class Place {
  previous: Place | undefined = undefined;
  next: Place | undefined = undefined;
  /** The same wait's place in another line. */
  readonly sibling: Place | undefined;
  isInLine = false;
  hasLeft = false;
  nudge: (() => void) | undefined = undefined;
  readonly wait: Wait<unknown>;
  readonly line: Line;
  readonly attempt: Attempt<unknown>;
  readonly role: Role;

  constructor(
    wait: Wait<unknown>,
    line: Line,
    attempt: Attempt<unknown>,
    role: Role,
    sibling: Place | undefined,
  ) {
    this.sibling = sibling;
    this.wait = wait;
    this.line = line;
    this.attempt = attempt;
    this.role = role;
  }

  /** Gives up this place for good. */
  leave(): void {
    this.hasLeft = true;
    if (this.isInLine) this.line.remove(this);
  }
}

/** What only some waits need. Apart, as a wait costs what it allocates. */
class Limits {
  readonly signal: AbortSignal | undefined;
  readonly timeout: number;
  readonly isPersistent: boolean;
  deadline: Timer | undefined = undefined;
  reminder: Timer | undefined = undefined;
  /** workerd only: without a timer of its own, a request counts as hung. */
  alarm: Timer | undefined = undefined;
  isUrgent = false;

  constructor(options?: WaitOptions) {
    this.signal = options?.signal;
    this.timeout = options?.timeout ?? Infinity;
    this.isPersistent = options?.persistent !== false;
  }

  timer(ms: number, callback: () => void): Timer {
    return new Timer(ms, callback).persist(this.isPersistent);
  }

  release(wait: Abortable): void {
    this.deadline?.clear();
    this.reminder?.clear();
    this.alarm?.clear();
    if (this.signal) unlisten(this.signal, wait);
  }
}

type Settle = (value: unknown) => void;

/** The wait whose promise is being made, which so needs no closure. */
let starting: Wait<unknown> | undefined;

export class Wait<R> {
  #limits: Limits | undefined;
  #places: Place | undefined;
  #resolve: Settle | undefined;
  #reject: Settle | undefined;
  /** An attempt may run user code, which may call back into the structure. */
  #state: "waiting" | "busy" | "over" = "waiting";

  /** The caller has checked `options`. */
  constructor(options?: WaitOptions) {
    if (options !== undefined || IS_EDGE) this.#limits = new Limits(options);
  }

  get isOver(): boolean {
    return this.#state === "over";
  }

  get isPersistent(): boolean {
    return this.#limits?.isPersistent !== false;
  }

  /** Books a place at the end of `line`, from `start` on. */
  book(line: Line, attempt: Attempt<R>, role: Role): Place {
    return this.#places = new Place(this, line, attempt, role, this.#places);
  }

  start(): Promise<Outcome<R>> {
    starting = this;
    const promise = new Promise(Wait.#capture) as Promise<Outcome<R>>;
    if (this.#limits) this.#arm(this.#limits);
    for (let at = this.#places; at; at = at.sibling) this.#enter(at);
    for (let at = this.#places; at; at = at.sibling) at.line.watch();
    return IS_EDGE ? this.#keepRequestAlive(promise) : promise;
  }

  /** Makes the attempt of `place`, and settles if that is enough. */
  try(place: Place, isUrgent: boolean): void {
    if (this.#state !== "waiting") return;
    const limits = this.#limits;
    if (!limits?.signal?.aborted) {
      this.#state = "busy";
      let result: unknown;
      try {
        result = place.attempt(isUrgent || limits?.isUrgent);
      } catch (error) {
        return this.#end(this.#reject!, error);
      }
      if (result !== undefined) {
        return this.#end(this.#resolve!, outcomeOf(result));
      }
      this.#state = "waiting";
    }
    if (limits?.signal?.aborted) this.abort(limits.signal.reason);
  }

  /** Has its attempts made now, as far as it is its turn. */
  retry(): void {
    for (let at = this.#places; at && !this.isOver; at = at.sibling) {
      if (at.hasLeft || (at.line.isPaused && !this.#limits?.isUrgent)) continue;
      // A look takes nothing, so at its deadline it need not wait its turn.
      const mayPass = at.role === "looks" && this.#limits?.isUrgent;
      if (at.nudge || mayPass) this.try(at, false);
      else at.line.flush();
    }
  }

  /** Retries urgently in `ms`, unless such a retry is already to come. */
  remind(ms: number): void {
    const limits = this.#limits ??= new Limits();
    limits.reminder ??= limits.timer(ms, () => {
      limits.reminder = undefined;
      this.#retryUrgently(limits);
    });
  }

  abort(reason: unknown): void {
    if (this.#state === "waiting") this.#end(this.#reject!, reason);
  }

  /** Resolves without an attempt. */
  dismiss(result: R): void {
    if (this.#state === "waiting") this.#end(this.#resolve!, result);
  }

  static #capture(resolve: Settle, reject: Settle): void {
    starting!.#resolve = resolve;
    starting!.#reject = reject;
    starting = undefined;
  }

  #arm(limits: Limits): void {
    const { signal, timeout } = limits;
    if (timeout !== Infinity) {
      limits.deadline = limits.timer(timeout, () => {
        // A busy thread may see the timer before a wake-up that came in time.
        this.#retryUrgently(limits);
        this.abort(timeoutError(timeout));
      });
    }
    if (signal) listen(signal, this);
  }

  #retryUrgently(limits: Limits): void {
    limits.isUrgent = true;
    this.retry();
    limits.isUrgent = false;
  }

  #enter(place: Place): void {
    place.line.add(place);
    if (IS_EDGE && place.role === "takes") this.#awaitNudge(place);
  }

  #end(settle: Settle, value: unknown): void {
    const places = this.#places;
    this.#state = "over";
    this.#places = this.#resolve = this.#reject = undefined;
    if (!IS_EDGE) this.#limits?.release(this);
    settle(value);
    for (let at = places; at; at = at.sibling) at.leave();
    // Those behind it may want less than it did.
    for (let at = places; at; at = at.sibling) at.line.serve();
  }

  /** A promise's callbacks run in the request that made it, or not at all. */
  #awaitNudge(place: Place): void {
    new Promise<void>((resolve) => place.nudge = resolve).then(() => {
      this.try(place, false);
      if (place.hasLeft) return;
      this.#enter(place);
      place.line.watch();
    });
  }

  #keepRequestAlive<P>(promise: Promise<P>): Promise<P> {
    const limits = this.#limits!;
    const setAlarm = (): void => {
      if (this.#places === undefined) return;
      limits.alarm = limits.timer(this.#places.line.delay(), () => {
        this.retry();
        setAlarm();
      });
    };
    try {
      setAlarm();
    } catch {
      // Module scope allows no timer, and has no request to keep alive.
    }
    // Only the request that set a timer may clear it.
    return promise.finally(() => limits.release(this));
  }
}
