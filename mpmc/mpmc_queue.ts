import { showInConsole } from "../internal/_inspect.ts";
import type {
  Fillable,
  Queue,
  SharedStructure,
} from "../internal/structures.ts";
import type { Handle, HandleToAttach } from "../internal/types.ts";
import { Coder } from "../store/_coder.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import { withOverflow } from "../store/_overflow.ts";
import { planOf, reopenWith } from "../store/_plan.ts";
import type { Store } from "../store/_store.ts";
import type { Codec } from "../codec/types.ts";
import type { SharedQueueOptions } from "../store/types.ts";
import { flatRing } from "./_ring.ts";

/**
 * A bounded queue for any number of producers and consumers.
 *
 * - First in, first out. Each item is delivered once.
 * - "Empty" and "full" are true answers, whatever other threads are doing.
 * - Lock-free: a thread that stalls or dies holds nobody up.
 * - A batch costs as much as its items. Bulk numbers belong on `SpscRing`.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new MpmcQueue({ capacity: 2, codec: codecs.string(16) });
 * assertEquals(queue.tryEnqueueMany(["a", "b", "c"]), 2);
 * assertEquals(queue.tryDequeue(), "a");
 * ```
 *
 * @typeParam T The type of the items.
 */
export class MpmcQueue<T> implements Queue<T>, SharedStructure<T> {
  readonly #items: SharedQueue<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  /**
   * Creates an empty queue.
   *
   * @param options Its capacity and codec.
   */
  constructor(options: SharedQueueOptions<T>) {
    const plan = planOf("MpmcQueue", "AsyncQueue", options);
    const coder = new Coder(plan);
    const store = withOverflow(plan, flatRing(plan));
    this.#items = new SharedQueue(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
    showInConsole<MpmcQueue<T>>(this, "size", "capacity");
  }

  /**
   * Opens a queue that another thread created.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals(MpmcQueue.attach(queue.handle, codecs.int32).size, 1);
   * ```
   *
   * @typeParam T The type of the items.
   * @param handle The queue's `handle`.
   * @param codec The codec that it was created with.
   * @returns Another object for the same queue.
   */
  static attach<T>(handle: HandleToAttach<T>, codec: Codec<T>): MpmcQueue<T> {
    return new MpmcQueue(reopenWith("MpmcQueue", handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "MpmcQueue";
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

  tryEnqueue(value: T): boolean {
    return this.#store.offer(this.#coder.encode(value));
  }

  tryDequeue(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.poll());
  }

  tryEnqueueMany(
    items: ArrayLike<T>,
    start?: number,
    end?: number,
  ): number {
    return this.#items.tryEnqueueMany(items, start, end);
  }

  tryDequeueInto(
    target: Fillable<T>,
    start?: number,
    end?: number,
  ): number {
    return this.#items.tryDequeueInto(target, start, end);
  }

  tryDequeueLatest(): T | undefined {
    return this.#items.tryDequeueLatest();
  }

  toArray(): T[] {
    return this.#items.toArray();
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
