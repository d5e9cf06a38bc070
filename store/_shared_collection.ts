import type { Handle } from "../internal/types.ts";
import type { Coder } from "./_coder.ts";
import type { Plan } from "./_plan.ts";
import type { Store } from "./_store.ts";
import { drain } from "./_take_each.ts";

/** The members of `Collection` and `SharedStructure`, on any store. */
export class SharedCollection<T> {
  readonly #plan: Plan<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  constructor(plan: Plan<T>, coder: Coder<T>, store: Store) {
    this.#plan = plan;
    this.#coder = coder;
    this.#store = store;
  }

  get handle(): Handle<T> {
    return this.#plan.memory.handle as Handle<T>;
  }

  get capacity(): number {
    return this.#plan.capacity;
  }

  get size(): number {
    return this.#store.size();
  }

  get isEmpty(): boolean {
    return this.#store.size() === 0;
  }

  get isFull(): boolean {
    return this.#store.isFull();
  }

  tryPeek(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.peek());
  }

  drain(max: number = Infinity): T[] {
    return drain(this.#coder, this.#store, max);
  }

  clear(): void {
    this.#store.pollLatest();
  }

  recover(): void {
    this.#store.recover();
  }
}
