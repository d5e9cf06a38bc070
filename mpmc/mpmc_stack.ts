import { showInConsole } from "../internal/_inspect.ts";
import type { Collection, SharedStructure } from "../internal/structures.ts";
import type { Handle, HandleToAttach } from "../internal/types.ts";
import { Coder } from "../store/_coder.ts";
import { withOverflow } from "../store/_overflow.ts";
import { planOf, reopenWith } from "../store/_plan.ts";
import type { Store } from "../store/_store.ts";
import { SharedCollection } from "../store/_shared_collection.ts";
import type { Codec } from "../codec/types.ts";
import type { SharedQueueOptions } from "../store/types.ts";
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
export class MpmcStack<T> implements Collection<T>, SharedStructure<T> {
  readonly #items: SharedCollection<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  /**
   * Creates an empty stack.
   *
   * @param options Its capacity and codec.
   */
  constructor(options: SharedQueueOptions<T>) {
    const plan = planOf("MpmcStack", "LimitedQueue", options);
    const coder = new Coder(plan);
    const store = withOverflow(plan, new StackStore(plan));
    this.#items = new SharedCollection(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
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
  static attach<T>(handle: HandleToAttach<T>, codec: Codec<T>): MpmcStack<T> {
    return new MpmcStack(reopenWith("MpmcStack", handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "MpmcStack";
  }

  get handle(): Handle<T> {
    return this.#items.handle;
  }

  get capacity(): number {
    return this.#items.capacity;
  }

  get size(): number {
    return this.#items.size;
  }

  get isEmpty(): boolean {
    return this.#items.isEmpty;
  }

  get isFull(): boolean {
    return this.#items.isFull;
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

  tryPeek(): T | undefined {
    return this.#items.tryPeek();
  }

  drain(max?: number): T[] {
    return this.#items.drain(max);
  }

  clear(): void {
    this.#items.clear();
  }

  recover(): void {
    this.#items.recover();
  }
}
