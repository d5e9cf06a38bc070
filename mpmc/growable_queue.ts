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
import { defaultCeiling, GrowingRing } from "./_growing_ring.ts";

/** The options of a {@linkcode GrowableQueue}. */
export interface GrowableQueueOptions<T> {
  /** A ceiling on the items. By default, as many cells as fit in 1 GiB. */
  capacity?: number | undefined;
  /**
   * The most bytes of the queued items that are too long for their cells: an integer
   * from 1 to 2³², and 1 GiB by default. Each is rounded up to a multiple of 512.
   */
  byteCapacity?: number | undefined;
  /** How items lie in shared memory. */
  codec: Codec<T>;
}

/**
 * A queue for any number of producers and consumers, with no size to choose.
 *
 * - It has the guarantees of `MpmcQueue`.
 * - Its memory follows the largest backlog so far, not the ceiling or the
 *   traffic. It does not shrink.
 *
 * @example Usage
 * ```ts
 * import { codecs, GrowableQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new GrowableQueue({ codec: codecs.int32 });
 * for (let i = 0; i < 100_000; i++) queue.tryEnqueue(i);
 * assertEquals(queue.size, 100_000);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class GrowableQueue<T> implements Queue<T>, SharedStructure<T> {
  readonly #items: SharedQueue<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  /**
   * Creates an empty queue.
   *
   * @param options Its codec, and a ceiling if any.
   */
  constructor(options: GrowableQueueOptions<T>) {
    const plan = planOf("GrowableQueue", "AsyncQueue", options, {
      defaultCapacity: defaultCeiling,
    });
    const coder = new Coder(plan);
    const store = withOverflow(plan, new GrowingRing(plan));
    this.#items = new SharedQueue(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
    showInConsole<GrowableQueue<T>>(this, "size", "capacity");
  }

  /**
   * Opens a queue that another thread created.
   *
   * @example Usage
   * ```ts
   * import { codecs, GrowableQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new GrowableQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals(GrowableQueue.attach(queue.handle, codecs.int32).size, 1);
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
  ): GrowableQueue<T> {
    return new GrowableQueue(reopenWith("GrowableQueue", handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "GrowableQueue";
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
