import type { Condition } from "../atomic/_condition.ts";
import type { Waits } from "./_waits.ts";

/** Written out, so that the engine can do without the result objects. */
export class SyncIterator<T> implements IterableIterator<T> {
  readonly #waits: Waits<T>;
  readonly #filled: Condition;
  readonly #timeout: number;

  constructor(waits: Waits<T>, filled: Condition, timeout: number) {
    this.#waits = waits;
    this.#filled = filled;
    this.#timeout = timeout;
  }

  next(): IteratorResult<T, undefined> {
    let value = this.#waits.queue.tryDequeue();
    if (value === undefined) {
      value = this.#filled.block(this.#waits.takeNext, this.#timeout).value;
    }
    return { done: value === undefined, value } as IteratorResult<T, undefined>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
