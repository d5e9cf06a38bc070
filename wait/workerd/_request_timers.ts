// All the library's timers in one request, on one timer of the runtime. A request may have
// only 10,000 of those, and no other request may clear one.
//
// The timer also ticks each second while a wait asks for that: a request that has no timer
// or I/O pending counts as hung.

import { Heap, type HeapItem } from "../../internal/_heap.ts";
import { now } from "../../internal/_runtime.ts";
import { hasFakeTimers } from "../_fake_timers.ts";
import { type Timeout, Timer, WATCHDOG_MS, watchdogDelay } from "../_timer.ts";
import { currentRequest, noteCurrent, type RequestScope } from "./_request.ts";

/** A request that lives answers well within this. */
const MOMENT_MS = 10;

interface Entry extends HeapItem {
  readonly due: number;
  readonly serial: number;
  /** It is unset once the entry has left the heap. */
  callback: (() => void) | undefined;
}

function isEarlier(a: Entry, b: Entry): boolean {
  return a.due < b.due || a.due === b.due && a.serial < b.serial;
}

const byRequest = /* @__PURE__ */ new WeakMap<RequestScope, RequestTimers>();

export class RequestTimers {
  readonly #request: RequestScope;
  readonly #entries = new Heap<Entry>(isEarlier);
  /** Each listener, and how many waits want it. */
  readonly #ticking = new Map<() => void, number>();
  #serial = 0;
  #timer: Timer | undefined = undefined;
  #timerDue = Infinity;
  #tickDue = Infinity;

  private constructor(request: RequestScope) {
    this.#request = request;
  }

  static of(request: RequestScope): RequestTimers {
    if (!byRequest.has(request)) {
      byRequest.set(request, new RequestTimers(request));
    }
    return byRequest.get(request)!;
  }

  /** Only in its own request. It throws in module scope. Any request may clear it. */
  set(ms: number, callback: () => void): Timeout {
    const due = now() + Math.ceil(ms);
    this.#serial++;
    const entry: Entry = { due, serial: this.#serial, callback, heapIndex: 0 };
    this.#wakeBy(due);
    this.#entries.add(entry);
    return { clear: () => this.#clear(entry) };
  }

  /** Only in its own request. */
  startTicks(listener: () => void): void {
    if (this.#ticking.size === 0) this.#planTick({ hasFired: false });
    this.#wakeBy(this.#tickDue);
    this.#ticking.set(listener, (this.#ticking.get(listener) ?? 0) + 1);
  }

  stopTicks(listener: () => void): void {
    const count = this.#ticking.get(listener)! - 1;
    if (count > 0) this.#ticking.set(listener, count);
    else this.#ticking.delete(listener);
    this.#stopIfIdle();
  }

  get #isIdle(): boolean {
    return this.#ticking.size === 0 && this.#entries.first === undefined;
  }

  #planTick({ hasFired }: { hasFired: boolean }): void {
    this.#tickDue = now() + watchdogDelay(hasFired);
  }

  #wakeBy(due: number): void {
    if (due >= this.#timerDue && !this.#timer?.isStale) return;
    due = Math.min(due, this.#timerDue);
    this.#timer?.clear();
    this.#timer = new Timer(Math.max(0, due - now()), this.#onTimer);
    this.#timerDue = due;
  }

  #clear(entry: Entry): void {
    if (entry.callback === undefined) return;
    entry.callback = undefined;
    this.#entries.remove(entry);
    this.#stopIfIdle();
  }

  readonly #stopIfIdle = (): void => {
    if (!this.#isIdle || this.#timer === undefined) return;
    // A timer that ends soon is left for the next wait, as a new one costs more than a call.
    // Not a fake one, which a test may count.
    if (this.#timerDue - now() <= WATCHDOG_MS && !hasFakeTimers()) return;
    if (!this.#request.isCurrent) return this.#request.ask(this.#stopIfIdle);
    this.#timer.clear();
    this.#timer = undefined;
    this.#timerDue = Infinity;
  };

  readonly #onTimer = (): void => {
    // The clock may be a test's, and stand still.
    const time = Math.max(now(), this.#timerDue);
    const lastSerial = this.#serial;
    noteCurrent(this.#request);
    this.#timer = undefined;
    this.#timerDue = Infinity;
    for (let entry = this.#entries.first; entry; entry = this.#entries.first) {
      // A timer that was set just now waits for a turn of the event loop.
      if (entry.due > time || entry.serial > lastSerial) break;
      const callback = entry.callback!;
      this.#clear(entry);
      callback();
    }
    if (time >= this.#tickDue) {
      this.#planTick({ hasFired: true });
      for (const listener of [...this.#ticking.keys()]) listener();
    }
    if (this.#ticking.size > 0) this.#wakeBy(this.#tickDue);
    this.#wakeBy(this.#entries.first?.due ?? Infinity);
  };
}

/**
 * Calls back once each request that lives has had the time to answer. After a long
 * computation, one timer can fire before that, but two in a row do not.
 */
export function afterMoment(callback: () => void): void {
  const request = currentRequest();
  if (request.isModuleScope) return;
  const timers = RequestTimers.of(request);
  const finish = (): void => {
    callback();
    request.release();
  };
  request.hold();
  timers.set(MOMENT_MS, () => timers.set(0, finish));
}
