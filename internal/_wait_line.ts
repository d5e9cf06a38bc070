// The calls of one thread that wait for the same thing, in arrival order.
//
//   first ⇄ place ⇄ place ⇄ last
//
// Only the first place is tried. To let the event loop turn, a line pauses:
// its calls wait in it, untried, so a pending call has had no effect.

import { checkWait } from "./_check.ts";
import { Pace, startSlice } from "./_pace.ts";
import { IS_EDGE } from "./_runtime.ts";
import { Timer } from "./_timer.ts";
import { nextTurn } from "./_turn.ts";
import {
  type Attempt,
  type Line,
  type Outcome,
  outcomeOf,
  type Place,
  type Role,
  Wait,
} from "./_wait.ts";
import type { WaitOptions } from "./types.ts";

/** A call within one thread costs little more than reading the clock does. */
const LOCAL_SKIPS = 63;
const IDLE_MS = 60_000;

const paused = /* @__PURE__ */ new Set<WaitLine>();
let isTurnComing = false;

/** Serves all paused lines. A thread that is about to block must do so. */
export function resumeLines(): void {
  if (paused.size === 0) return;
  const lines = [...paused];
  paused.clear();
  // All first, as a `select` looks at its queues in its own order.
  for (const line of lines) line.isPaused = false;
  for (const line of lines) line.refresh();
}

function resumeAfterTurn(): void {
  // In workerd, the request that asked before may have ended.
  if (isTurnComing && !IS_EDGE) return;
  isTurnComing = true;
  nextTurn().then(() => {
    isTurnComing = false;
    startSlice();
    for (const line of paused) line.pace.resume();
    resumeLines();
  });
}

export class WaitLine implements Line {
  size = 0;
  isPaused = false;
  readonly pace: Pace;
  /** A line whose calls wait for the arrival of this one's. */
  partner: WaitLine | undefined = undefined;
  #first: Place | undefined = undefined;
  #last: Place | undefined = undefined;
  /** The places that put or take, and those that keep the process alive. */
  #actors = 0;
  #persistent = 0;
  #isServing = false;
  #mustRetry = false;
  #servesNext: WaitLine | undefined = undefined;
  readonly #delay: (() => number) | undefined;
  #alarm: Timer | undefined = undefined;

  /**
   * With `delay`, it depends on more than this thread's own calls. It then
   * serves itself from a timer, which also keeps the process alive.
   */
  constructor(delay?: () => number) {
    this.#delay = delay;
    this.pace = new Pace(delay ? 0 : LOCAL_SKIPS);
  }

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  /** Whether a call waits that would put or take. */
  get hasActors(): boolean {
    return this.#actors > 0;
  }

  /** Whether it has a call in mid-attempt, which must be the current caller. */
  get isServing(): boolean {
    return this.#isServing;
  }

  /** Counts an asynchronous call, and says whether it may be tried at once. */
  admits(): boolean {
    const { pace } = this;
    if (pace.skips > 0) pace.skips--;
    else if (pace.isDue()) this.pause();
    return this.size === 0 && !this.isPaused;
  }

  /** Lets the waiters go before a synchronous call. False if some are left. */
  isNext(isUrgent = false): boolean {
    return this.#actors === 0 || this.#clearWay(isUrgent);
  }

  /** Runs `attempt` now if nobody is ahead, and waits if that is not enough. */
  run<R>(
    attempt: Attempt<R>,
    role: Role,
    options?: WaitOptions,
  ): Promise<Outcome<R>> {
    try {
      checkWait(options);
      const result = this.admits() ? this.tryFirst(attempt) : undefined;
      if (result !== undefined) return Promise.resolve(outcomeOf(result));
      return this.join(new Wait<R>(options), attempt, role);
    } catch (error) {
      return this.refuse(error);
    }
  }

  /** The attempt of a call that was admitted. */
  tryFirst<R>(attempt: Attempt<R>): R | undefined {
    return attempt();
  }

  join<R>(wait: Wait<R>, attempt: Attempt<R>, role: Role): Promise<Outcome<R>> {
    // In workerd, those ahead may belong to requests that have ended.
    const mayPass = IS_EDGE && !this.isEmpty;
    wait.book(this, attempt, role);
    const promise = wait.start();
    if (mayPass) wait.retry();
    return promise;
  }

  /** The answer of a call that has no effect, and so needs no place. */
  answer<R>(result: R): Promise<R> {
    if (!this.pace.isDue()) return Promise.resolve(result);
    return nextTurn().then(() => (startSlice(), result));
  }

  refuse(error: unknown): Promise<never> {
    if (!this.pace.isDue()) return Promise.reject(error);
    return this.answer(undefined).then(() => Promise.reject(error));
  }

  /** Serves nobody until the event loop has turned, or a `flush`. */
  pause(): void {
    this.isPaused = true;
    paused.add(this);
    resumeAfterTurn();
  }

  /** Call after each change that a waiter may be waiting for. */
  serve(): void {
    if (this.#first !== undefined) this.#serve(false);
  }

  /**
   * Serves `other`, but lets a sole call in mid-attempt here settle first. Two
   * loops that left a pause in the other order would wait for every item.
   */
  handOver(other: WaitLine): void {
    if (this.#isServing && this.size === 1) this.#servesNext = other;
    else other.serve();
  }

  /** Serves even a paused line. */
  flush(isUrgent = false): void {
    if (!this.isPaused) return this.#serve(isUrgent);
    this.isPaused = false;
    paused.delete(this);
    this.#serve(isUrgent);
    this.watch();
  }

  /** Serves, and arranges for those who are left. */
  refresh(): void {
    this.serve();
    this.watch();
  }

  watch(): void {
    if (this.#first === undefined) return;
    if (this.isPaused) return resumeAfterTurn();
    if (this.#delay !== undefined && !IS_EDGE) this.#setAlarm();
    this.partner?.serve();
    this.onWaiting();
  }

  delay(): number {
    return this.#delay?.() ?? IDLE_MS;
  }

  add(place: Place): void {
    place.previous = this.#last;
    if (this.#last) this.#last.next = place;
    else this.#first = place;
    this.#last = place;
    place.isInLine = true;
    this.#count(place, 1);
  }

  remove(place: Place): void {
    const { previous, next } = place;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    place.previous = place.next = undefined;
    place.isInLine = false;
    this.#count(place, -1);
    if (this.#first !== undefined) {
      return void this.#alarm?.persist(this.#persistent > 0);
    }
    // After the waiter's own task, so that a loop of waits keeps one timer.
    if (this.#alarm) Promise.resolve().then(() => this.#clearAlarmIfIdle());
    this.onIdle();
  }

  protected onWaiting(): void {}

  protected onIdle(): void {}

  #clearWay(isUrgent: boolean): boolean {
    this.flush(isUrgent);
    return this.#actors === (this.#isServing ? 1 : 0);
  }

  #count(place: Place, step: number): void {
    this.size += step;
    if (place.role !== "looks") this.#actors += step;
    if (place.wait.isPersistent) this.#persistent += step;
  }

  #serve(isUrgent: boolean): void {
    if (this.isPaused) return resumeAfterTurn();
    this.#mustRetry = true;
    if (this.#isServing) return;
    this.#isServing = true;
    try {
      for (let place; this.#mustRetry && (place = this.#first);) {
        this.#mustRetry = false;
        if (place.nudge) {
          this.remove(place);
          place.nudge();
        } else place.wait.try(place, isUrgent);
        if (!place.isInLine) this.#mustRetry = true;
      }
    } finally {
      this.#isServing = false;
    }
    const other = this.#servesNext;
    this.#servesNext = undefined;
    other?.serve();
  }

  #setAlarm(): void {
    if (this.#alarm?.isStale !== false) {
      this.#alarm?.clear();
      this.#alarm = new Timer(this.delay(), () => {
        this.#alarm = undefined;
        this.refresh();
      });
    }
    this.#alarm.persist(this.#persistent > 0);
  }

  #clearAlarmIfIdle(): void {
    if (this.#first !== undefined) return;
    this.#alarm?.clear();
    this.#alarm = undefined;
  }
}
