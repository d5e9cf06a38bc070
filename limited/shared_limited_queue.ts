import { showInConsole } from "../internal/_inspect.ts";
import type {
  Fillable,
  Queue,
  SharedStructure,
} from "../internal/structures.ts";
import type { Handle, HandleToAttach } from "../internal/types.ts";
import { Coder } from "../store/_coder.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import { planOf, reopenWith } from "../store/_plan.ts";
import { ADDED, REFUSED, type Store } from "../store/_store.ts";
import type { Codec } from "../codec/types.ts";
import type { SharedQueueOptions } from "../store/types.ts";
import { EvictingRing } from "./_evicting_ring.ts";

/**
 * A queue between threads that keeps the newest items.
 *
 * - `enqueue` never waits or fails. When the queue is full, it evicts exactly the
 *   oldest item, in the same step. When it is out of bytes, it evicts as many
 *   as it must.
 * - Every item is dequeued once, or evicted once and counted.
 * - The `try…` methods evict nothing, and work as those of `MpmcQueue` do.
 *
 * @example Usage
 * ```ts
 * import { codecs, SharedLimitedQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const log = new SharedLimitedQueue({ capacity: 2, codec: codecs.string(80) });
 * for (const line of ["a", "b", "c"]) log.enqueue(line);
 * assertEquals([log.toArray(), log.evictedCount], [["b", "c"], 1]);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class SharedLimitedQueue<T> implements Queue<T>, SharedStructure<T> {
  readonly #items: SharedQueue<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;
  readonly #evicting: EvictingRing;

  /**
   * Creates an empty queue.
   *
   * @param options Its capacity and codec.
   */
  constructor(options: SharedQueueOptions<T>) {
    const plan = planOf("SharedLimitedQueue", "LimitedQueue", options);
    const coder = new Coder(plan);
    const evicting = new EvictingRing(plan);
    this.#items = new SharedQueue(plan, coder, evicting.store);
    this.#coder = coder;
    this.#store = evicting.store;
    this.#evicting = evicting;
    showInConsole<SharedLimitedQueue<T>>(this, "size", "capacity");
  }

  /**
   * Opens a queue that another thread created.
   *
   * @example Usage
   * ```ts
   * import { codecs, SharedLimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new SharedLimitedQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals(SharedLimitedQueue.attach(queue.handle, codecs.int32).size, 1);
   * ```
   *
   * @typeParam T The type of the items.
   * @param handle The queue's `handle`.
   * @param codec The codec that it was created with.
   * @returns Another object for the same queue.
   */
  static attach<T>(
    handle: HandleToAttach<T>,
    codec: Codec<T>,
  ): SharedLimitedQueue<T> {
    return new SharedLimitedQueue(
      reopenWith("SharedLimitedQueue", handle, codec),
    );
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "SharedLimitedQueue";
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

  /** The number of items that all threads together have evicted. */
  get evictedCount(): number {
    return this.#evicting.evictions.read();
  }

  /**
   * Adds an item, and evicts the oldest if the queue is full.
   *
   * @example Usage
   * ```ts
   * import { codecs, SharedLimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new SharedLimitedQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3, 4]);
   * assertEquals(queue.enqueue(5), 1);
   * ```
   *
   * @param value The item.
   * @returns The first evicted item, if there is one and it can be decoded.
   */
  enqueue(value: T): T | undefined {
    const evicted = this.#evicting.force(this.#coder.encode(value));
    if (evicted === ADDED) return undefined;
    if (evicted === REFUSED) {
      // Other threads have all the room in hand, so this item is the oldest.
      this.#evicting.evictions.increment();
      return value;
    }
    try {
      return this.#coder.decode(evicted);
    } catch {
      // To throw would say that the new item did not go in.
      return undefined;
    }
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
