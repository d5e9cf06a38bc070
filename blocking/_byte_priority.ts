// Freed bytes would go to whichever item fits first, and a long one would wait
// for ever among short ones. So the item that has waited longest has priority.
//
//   [ when it began to wait, or 0 if none has it | when it was last renewed ]
//
// Meanwhile no younger item takes bytes. Priority is only advice: a race may lose
// it, and the next attempt asks again. It lapses unless it is renewed, so the death
// of its thread holds the others up for a moment.

import { CACHE_LINE, type Memory } from "../atomic/_memory.ts";
import type { Operation } from "../wait/_line.ts";
import type { SharedLine } from "../wait/_shared_line.ts";
import { WATCHDOG_MS } from "../wait/_timer.ts";
import type { Core } from "./_core.ts";

const SINCE = CACHE_LINE;
const RENEWED = CACHE_LINE + 1;

/** The wall clock, on which all threads agree, as an `int32` that is not 0. */
function stampNow(): number {
  return Date.now() | 1;
}

export class BytePriority {
  readonly #words: Int32Array;
  readonly #core: Core<unknown, SharedLine>;
  /** The call on this object that waits for bytes, if any, and since when. */
  #put: object | undefined = undefined;
  #since = 0;

  constructor(memory: Memory, core: Core<unknown, SharedLine>) {
    this.#core = core;
    this.#words = memory.lines(1);
  }

  /** When the item that has priority began to wait, or 0 if none has. */
  standing(): number {
    const since = Atomics.load(this.#words, SINCE);
    if (since === 0) return 0;
    const age = (stampNow() - Atomics.load(this.#words, RENEWED)) | 0;
    return Math.abs(age) < 1.5 * WATCHDOG_MS ? since : 0;
  }

  /** Whether this object may take bytes: no older item has priority. */
  isNext(): boolean {
    const since = this.standing();
    return since === 0 ||
      (this.#since !== 0 && ((since - this.#since) | 0) >= 0);
  }

  /** `put`, with priority for as long as its item lacks only bytes. */
  during<R>(put: Operation<R>): Operation<R> {
    const onEnd = (): void => this.#withdraw(put);
    const attempt = (): R | undefined => {
      const result = put.attempt();
      if (result !== undefined) onEnd();
      else if (!this.#core.items.isFull) this.#ask(put);
      return result;
    };
    return { ...put, attempt, onEnd };
  }

  clear(): void {
    Atomics.store(this.#words, SINCE, 0);
  }

  #ask(put: object): void {
    if (put !== this.#put) this.#since = stampNow();
    this.#put = put;
    if (!this.isNext()) return;
    const isNews = this.standing() === 0;
    Atomics.store(this.#words, RENEWED, stampNow());
    Atomics.store(this.#words, SINCE, this.#since);
    // A consumer that lingers for more must learn that none will come.
    if (isNews) this.#core.filled.events.notify();
  }

  #withdraw(put: object): void {
    if (put !== this.#put) return;
    const old = Atomics.compareExchange(this.#words, SINCE, this.#since, 0);
    if (old === this.#since) this.#core.drained.events.notify();
    this.#put = undefined;
    this.#since = 0;
  }
}
