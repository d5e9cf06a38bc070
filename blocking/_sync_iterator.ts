import type { Step, Waits } from "./_waits.ts";
import type { SharedCore } from "./_shared_core.ts";

/** Written out, so that the engine can do without the result objects. */
export class SyncIterator<T> implements IterableIterator<T> {
  readonly #waits: Waits<T>;
  readonly #core: SharedCore<T>;
  readonly #timeout: number;

  constructor(waits: Waits<T>, core: SharedCore<T>, timeout: number) {
    this.#waits = waits;
    this.#core = core;
    this.#timeout = timeout;
  }

  get [Symbol.toStringTag](): string {
    return "QueueIterator";
  }

  next(): Step<T> {
    const core = this.#core;
    let value = core.filled.isNext(true) ? core.tryDequeue() : undefined;
    if (value === undefined) {
      value = core.blockToTake(this.#waits.takeNext, this.#timeout).value;
    }
    return { done: value === undefined, value } as Step<T>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
