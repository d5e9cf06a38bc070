import { hasFakeTimers } from "./_fake_timers.ts";

/** How often a waiter looks again, in case its wake-up was lost with a thread. */
export const WATCHDOG_MS = 1000;
/** A longer delay makes a timer fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

export function timeoutError(timeout: number): DOMException {
  return new DOMException(`Timed out after ${timeout} ms`, "TimeoutError");
}

/**
 * The delay of a timer that is only a safeguard. A fake one is not set again once
 * it has fired, or a test that runs all its timers would never come to an end.
 */
export function watchdogDelay(hasFired: boolean): number {
  return hasFired && hasFakeTimers() ? Infinity : WATCHDOG_MS;
}

export interface Timeout {
  clear(): void;
}

/** A timeout of any length, which fake timers may come and go around. */
export class Timer implements Timeout {
  readonly #set = setTimeout;
  readonly #clear = clearTimeout;
  #id!: ReturnType<typeof setTimeout>;
  #isPersistent = true;

  constructor(ms: number, callback: () => void) {
    this.#start(ms, callback);
  }

  /** Whether other timers are installed now, so that it may never fire. */
  get isStale(): boolean {
    return this.#set !== setTimeout;
  }

  /** Whether it keeps the process alive, where a runtime lets us choose. */
  persist(isPersistent: boolean): this {
    if (isPersistent === this.#isPersistent) return this;
    this.#isPersistent = isPersistent;
    const id = this.#id as { ref?(): void; unref?(): void };
    if (isPersistent) id.ref?.();
    else id.unref?.();
    return this;
  }

  /** Lets the process end before it fires. */
  unref(): this {
    const isPersistent = false;
    return this.persist(isPersistent);
  }

  clear(): void {
    // Browsers refuse a call with this object as its receiver.
    const clear = this.#clear;
    clear(this.#id);
  }

  #start(ms: number, callback: () => void): void {
    const set = this.#set;
    this.#id = ms <= MAX_DELAY
      ? set(callback, Math.ceil(ms))
      : set(() => this.#restart(ms - MAX_DELAY, callback), MAX_DELAY);
  }

  #restart(ms: number, callback: () => void): void {
    const wasPersistent = this.#isPersistent;
    // A new timer always is.
    this.#isPersistent = true;
    this.#start(ms, callback);
    this.persist(wasPersistent);
  }
}
