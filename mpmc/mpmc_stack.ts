import { showInConsole } from "../internal/_inspect.ts";
import type { Handle } from "../internal/types.ts";
import { Coder } from "../store/_coder.ts";
import { withOverflow } from "../store/_overflow.ts";
import { type Plan, planOf, reopenWith } from "../store/_plan.ts";
import type { Store } from "../store/_store.ts";
import { drain } from "../store/_take_each.ts";
import type { Codec, SharedQueueOptions } from "../codec/types.ts";
import { StackStore } from "./_stack_store.ts";

/**
 * A bounded stack for any number of threads.
 *
 * - Last in, first out. Each item is delivered once.
 * - Lock-free, and safe from ABA. A thread that dies blocks nobody.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcStack } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const stack = new MpmcStack({ capacity: 8, codec: codecs.int32 });
 * stack.tryPush(1);
 * stack.tryPush(2);
 * assertEquals(stack.tryPop(), 2);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class MpmcStack<T> {
  readonly #plan: Plan<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  /**
   * Creates an empty stack.
   *
   * @param options Its capacity and codec.
   */
  constructor(options: SharedQueueOptions<T>) {
    const plan = this.#plan = planOf("MpmcStack", "LimitedQueue", options);
    this.#coder = new Coder(plan);
    this.#store = withOverflow(plan, new StackStore(plan));
    showInConsole<MpmcStack<T>>(this, "size", "capacity");
  }

  /**
   * Opens a stack that another thread created.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.tryPush(1);
   * assertEquals(MpmcStack.attach(stack.handle, codecs.int32).size, 1);
   * ```
   *
   * @typeParam T The type of the items.
   * @param handle The stack's `handle`.
   * @param codec The codec that it was created with.
   * @returns Another object for the same stack.
   */
  static attach<T>(handle: Handle, codec: Codec<T>): MpmcStack<T> {
    return new MpmcStack(reopenWith("MpmcStack", handle, codec));
  }

  /** The name of the class, which a minifier cannot change. */
  get [Symbol.toStringTag](): string {
    return "MpmcStack";
  }

  /** Send this to any number of threads, and open it there with `attach`. */
  get handle(): Handle {
    return this.#plan.memory.handle;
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
   * Looks at the newest item without taking it.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.tryPush(1);
   * assertEquals([stack.tryPeek(), stack.size], [1, 1]);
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
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.tryPush(1);
   * stack.tryPush(2);
   * assertEquals(stack.drain(2), [2, 1]);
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
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.tryPush(1);
   * stack.clear();
   * assertEquals(stack.size, 0);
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
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.recover();
   * assertEquals(stack.tryPush(1), true);
   * ```
   */
  recover(): void {
    this.#store.recover();
  }

  /**
   * Adds an item if there is room.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * assertEquals(stack.tryPush(1), true);
   * ```
   *
   * @param value The item.
   * @returns False when the stack is full.
   */
  tryPush(value: T): boolean {
    return this.#store.offer(this.#coder.encode(value));
  }

  /**
   * Takes the newest item.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcStack } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const stack = new MpmcStack({ capacity: 4, codec: codecs.int32 });
   * stack.tryPush(1);
   * assertEquals([stack.tryPop(), stack.tryPop()], [1, undefined]);
   * ```
   *
   * @returns The item, or `undefined` when the stack is empty.
   */
  tryPop(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.poll());
  }
}
