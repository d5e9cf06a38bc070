// The tasks of one thread that wait for the same thing, in arrival order.
//
//   first ⇄ waiter ⇄ waiter ⇄ last
//
// A waiter is an `attempt`, which does the whole operation or nothing. The
// attempt and the settling of its promise are one synchronous step, so a wait
// that resolves took effect, one that rejects did not, and there is no wake-up
// that a cancelled waiter could swallow.

import { checkWait } from "./_check.ts";
import { afterTurn, nextTurn } from "./_pace.ts";
import { IS_EDGE, now } from "./_runtime.ts";
import type { WaitOptions } from "./types.ts";

/** Does an operation, or returns `undefined` when it has to wait. */
export type Attempt<R> = () => R | undefined;

/** Serves a line from a timer, which also keeps the process alive. */
export interface Alarm {
  /** Milliseconds until the next `ring`. */
  delay(): number;
  ring(): void;
  /** Called when the last waiter has left. */
  rest?(): void;
}

type Timer = ReturnType<typeof setTimeout>;
type Outcome = "resolve" | "reject";

/** A longer delay makes a timer fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

export function timeoutError(timeout: number): DOMException {
  return new DOMException(`Timed out after ${timeout} ms`, "TimeoutError");
}

/** The options for a further wait of a call that began at `start`. */
export function restOf(
  options: WaitOptions | undefined,
  start: number,
): WaitOptions {
  const timeout = (options?.timeout ?? Infinity) - (now() - start);
  return { signal: options?.signal, timeout: Math.max(0, timeout) };
}

class Waiter {
  previous: Waiter | undefined = undefined;
  next: Waiter | undefined = undefined;
  isWaiting = true;
  signal: AbortSignal | undefined = undefined;
  timeout: Timer | undefined = undefined;
  /** workerd only: without a timer of its own, a request counts as hung. */
  alarm: Timer | undefined = undefined;
  /** A cancellation that came while its attempt ran user code. */
  lateCancel: (() => void) | undefined = undefined;
  attempt: Attempt<unknown>;
  owner: object | undefined;
  resolve!: (value: unknown) => void;
  reject!: (reason: unknown) => void;

  constructor(attempt: Attempt<unknown>, owner: object | undefined) {
    this.attempt = attempt;
    this.owner = owner;
  }
}

interface Listeners {
  waiters: Set<Waiter>;
  onAbort(): void;
}

export class WaitLine {
  #first: Waiter | undefined = undefined;
  #last: Waiter | undefined = undefined;
  #serving: Waiter | undefined = undefined;
  #mustRetry = false;
  /** One listener a signal: adding one takes time linear in those it has. */
  readonly #signals = new WeakMap<AbortSignal, Listeners>();
  readonly #alarm: Alarm | undefined;
  #timer: Timer | undefined = undefined;

  constructor(alarm?: Alarm) {
    this.#alarm = alarm;
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  /** Runs `attempt` now if nobody is ahead, and waits if that is not enough. */
  run<R>(
    attempt: Attempt<R>,
    options?: WaitOptions,
    owner?: object,
  ): Promise<R> {
    try {
      checkWait(options);
    } catch (error) {
      return Promise.reject(error);
    }
    try {
      const result = this.isEmpty ? this.tryFirst(attempt) : undefined;
      if (result !== undefined) return this.resolve(result);
      return this.join(attempt, options, owner);
    } catch (error) {
      return this.reject(error);
    }
  }

  /**
   * Like `run`, for an attempt whose result must not be lost. In workerd the
   * request behind a waiter may have ended, so there a waiter only learns that
   * it `isWorthTrying`, and makes the attempt itself if it is still alive.
   */
  take<R>(
    attempt: Attempt<R>,
    isWorthTrying: () => boolean,
    options?: WaitOptions,
    owner?: object,
  ): Promise<R> {
    if (!IS_EDGE) return this.run(attempt, options, owner);
    return (async (): Promise<R> => {
      for (const start = now();;) {
        checkWait(options);
        const result = attempt();
        if (result !== undefined) return result;
        const rest = restOf(options, start);
        await this.join(() => isWorthTrying() || undefined, rest, owner);
      }
    })();
  }

  /** The answer of a call that did not have to wait. */
  resolve<R>(result: R): Promise<R> {
    return this.isDueToYield() ? afterTurn(result) : Promise.resolve(result);
  }

  /** The same for an error, which must not overtake earlier answers. */
  reject(error: unknown): Promise<never> {
    if (!this.isDueToYield()) return Promise.reject(error);
    return nextTurn().then(() => {
      throw error;
    });
  }

  /** Never where only this thread's own tasks can keep a loop busy. */
  isDueToYield(): boolean {
    return false;
  }

  protected tryFirst<R>(attempt: Attempt<R>): R | undefined {
    return attempt();
  }

  /** Waits at the end of the line. The caller has checked `options`. */
  join<R>(
    attempt: Attempt<R>,
    options?: WaitOptions,
    owner?: object,
  ): Promise<R> {
    const waiter = new Waiter(attempt, owner);
    const promise = new Promise<R>((resolve, reject) => {
      waiter.resolve = resolve as (value: unknown) => void;
      waiter.reject = reject;
    });
    const timeout = options?.timeout ?? Infinity;
    if (timeout !== Infinity) this.#expire(waiter, timeout, timeout);
    if (options?.signal) this.#listen(waiter, options.signal);
    waiter.previous = this.#last;
    if (this.#last) this.#last.next = waiter;
    else this.#first = waiter;
    this.#last = waiter;
    if (!IS_EDGE) {
      this.#setAlarm();
      return promise;
    }
    this.#setOwnAlarm(waiter);
    // Only the request that set a timer may clear it.
    return promise.finally(() => this.#release(waiter));
  }

  /** Runs attempts from the front until one has to wait. */
  serve(): void {
    if (this.#serving) {
      this.#mustRetry = true;
      return;
    }
    for (let waiter = this.#first; waiter; waiter = this.#first) {
      this.#serving = waiter;
      this.#mustRetry = false;
      try {
        const result = waiter.attempt();
        if (result !== undefined) this.#settle(waiter, "resolve", result);
      } catch (error) {
        this.#settle(waiter, "reject", error);
      }
      this.#serving = undefined;
      waiter.lateCancel?.();
      if (waiter.isWaiting && !this.#mustRetry) return;
    }
  }

  /** Resolves the waits of `owner`, without running their attempts. */
  dismiss(owner: object, result: unknown): void {
    for (let waiter = this.#first; waiter;) {
      const { next } = waiter;
      if (waiter.owner === owner) this.#cancel(waiter, "resolve", result);
      waiter = next;
    }
  }

  #cancel(waiter: Waiter, how: Outcome, value: unknown): void {
    if (waiter === this.#serving) {
      waiter.lateCancel = () => this.#cancel(waiter, how, value);
    } else if (waiter.isWaiting) this.#settle(waiter, how, value);
  }

  #settle(waiter: Waiter, how: Outcome, value: unknown): void {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    waiter.previous = waiter.next = undefined;
    waiter.isWaiting = false;
    if (!IS_EDGE) this.#release(waiter);
    if (this.isEmpty) this.#alarm?.rest?.();
    waiter[how](value);
    // After the waiter's own task, so that a loop of waits keeps one timer.
    if (this.#timer !== undefined && this.isEmpty) {
      Promise.resolve().then(() => this.#clearAlarmIfIdle());
    }
  }

  #clearAlarmIfIdle(): void {
    if (this.#timer === undefined || !this.isEmpty) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #release(waiter: Waiter): void {
    const { timeout, alarm, signal } = waiter;
    if (timeout !== undefined) clearTimeout(timeout);
    if (alarm !== undefined) clearTimeout(alarm);
    if (signal === undefined) return;
    const { waiters, onAbort } = this.#signals.get(signal)!;
    waiters.delete(waiter);
    if (waiters.size > 0) return;
    signal.removeEventListener("abort", onAbort);
    this.#signals.delete(signal);
  }

  #listen(waiter: Waiter, signal: AbortSignal): void {
    let listeners = this.#signals.get(signal);
    if (listeners === undefined) {
      const waiters = new Set<Waiter>();
      const onAbort = (): void => {
        for (const each of waiters) this.#cancel(each, "reject", signal.reason);
      };
      signal.addEventListener("abort", onAbort);
      this.#signals.set(signal, listeners = { waiters, onAbort });
    }
    listeners.waiters.add(waiter);
    waiter.signal = signal;
  }

  #expire(waiter: Waiter, left: number, timeout: number): void {
    waiter.timeout = setTimeout(() => {
      if (left > MAX_DELAY) {
        return this.#expire(waiter, left - MAX_DELAY, timeout);
      }
      // A busy thread may see the timer before a wake-up that came in time.
      this.serve();
      this.#cancel(waiter, "reject", timeoutError(timeout));
    }, Math.min(Math.ceil(left), MAX_DELAY));
  }

  #setAlarm(): void {
    const alarm = this.#alarm;
    if (!alarm || this.#timer !== undefined || this.isEmpty) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      alarm.ring();
      this.#setAlarm();
    }, Math.min(alarm.delay(), MAX_DELAY));
  }

  #setOwnAlarm(waiter: Waiter): void {
    try {
      waiter.alarm = setTimeout(() => {
        this.#alarm?.ring();
        if (waiter.isWaiting) this.#setOwnAlarm(waiter);
      }, Math.min(this.#alarm?.delay() ?? 60_000, MAX_DELAY));
    } catch {
      // Module scope allows no timer, and has no request to keep alive.
    }
  }
}
