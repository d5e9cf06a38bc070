import { showInConsole } from "../internal/_inspect.ts";
import type { Handle } from "../internal/types.ts";
import type { Coder } from "./_coder.ts";
import type { Plan } from "./_plan.ts";
import type { Store } from "./_store.ts";
import { drain } from "./_take_each.ts";

/**
 * What the shared queues and the stack have in common.
 *
 * @internal
 */
export class SharedCollection<T> {
  readonly #plan: Plan<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  constructor(plan: Plan<T>, coder: Coder<T>, store: Store) {
    this.#plan = plan;
    this.#coder = coder;
    this.#store = store;
    showInConsole<SharedCollection<T>>(this, "size", "capacity");
  }

  /** The name of the class, which a minifier cannot change. */
  get [Symbol.toStringTag](): string {
    return this.handle.structure;
  }

  /** Send this to any number of threads, and open it there with `attach`. */
  get handle(): Handle<T> {
    return this.#plan.memory.handle as Handle<T>;
  }

  /** The most items that it can hold. */
  get capacity(): number {
    return this.#plan.capacity;
  }

  /** The number of items. Other threads may have changed it since. */
  get size(): number {
    return this.#store.size();
  }

  /** Whether there was no item. "No" stays true for a sole consumer. */
  get isEmpty(): boolean {
    return this.#store.size() === 0;
  }

  /** Whether there was no room. "No" stays true for a sole producer. */
  get isFull(): boolean {
    return this.#store.isFull();
  }

  /**
   * Looks at the next item without taking it.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals([queue.tryPeek(), queue.size], [1, 1]);
   * ```
   *
   * @returns The item, or `undefined` when there is none.
   */
  tryPeek(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.peek());
  }

  /**
   * Takes the items that are there now. It stops before an item that cannot be
   * decoded; the next call takes that one and throws its error.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(queue.drain(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @returns The items, in the order in which they were taken.
   */
  drain(max: number = Infinity): T[] {
    return drain(this.#coder, this.#store, max);
  }

  /**
   * Discards the items that are there now.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * queue.clear();
   * assertEquals(queue.size, 0);
   * ```
   */
  clear(): void {
    this.#store.pollLatest();
  }

  /**
   * Call this after a thread that used the structure was terminated. It is
   * safe at any time, also if that thread still runs.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.recover();
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   */
  recover(): void {
    this.#store.recover();
  }
}
