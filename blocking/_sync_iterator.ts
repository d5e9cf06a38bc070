import type { Waits } from "./_waits.ts";
import type { WakingStore } from "./_waking_store.ts";

/** Written out, so that the engine can do without the result objects. */
export class SyncIterator<T> implements IterableIterator<T> {
  readonly #waits: Waits<T>;
  readonly #store: WakingStore;
  readonly #timeout: number;

  constructor(waits: Waits<T>, store: WakingStore, timeout: number) {
    this.#waits = waits;
    this.#store = store;
    this.#timeout = timeout;
  }

  next(): IteratorResult<T, undefined> {
    let value = this.#waits.queue.tryDequeue();
    if (value === undefined) {
      value =
        this.#store.blockToTake(this.#waits.takeNext, this.#timeout).value;
    }
    return { done: value === undefined, value } as IteratorResult<T, undefined>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
