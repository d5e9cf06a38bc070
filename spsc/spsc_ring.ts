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
import { SpscStore } from "./_spsc_store.ts";

/**
 * A bounded queue from one producer to one consumer, and the fastest here.
 *
 * - Enqueues and dequeues are wait-free, and for scalars allocate nothing, so
 *   they suit an audio thread. With a `byteCapacity`, or a codec that has no
 *   `maxBytes`, those of long items are only lock-free.
 * - The first object that enqueues is the producer, and the first that dequeues
 *   the consumer. A second one gets an error. Any object may look.
 * - `recover()` frees both roles, for when their holder has stopped.
 *
 * @example Usage
 * ```ts
 * import { codecs, SpscRing } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const ring = new SpscRing({ capacity: 1024, codec: codecs.float32 });
 * ring.tryEnqueueMany(Float32Array.of(0.5, 0.25));
 * assertEquals(ring.tryDequeue(), 0.5);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class SpscRing<T> implements Queue<T>, SharedStructure<T> {
  readonly #items: SharedQueue<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;

  /**
   * Creates an empty queue.
   *
   * @param options Its capacity and codec.
   */
  constructor(options: SharedQueueOptions<T>) {
    const plan = planOf("SpscRing", "AsyncQueue", options, { isFlat: true });
    const coder = new Coder(plan);
    const store = withOverflow(plan, new SpscStore(plan));
    this.#items = new SharedQueue(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
    showInConsole<SpscRing<T>>(this, "size", "capacity");
  }

  /**
   * Opens a queue that another thread created.
   *
   * @example Usage
   * ```ts
   * import { codecs, SpscRing } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new SpscRing({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals(SpscRing.attach(queue.handle, codecs.int32).size, 1);
   * ```
   *
   * @typeParam T The type of the items.
   * @param handle The queue's `handle`.
   * @param codec The codec that it was created with.
   * @returns Another object for the same queue.
   */
  static attach<T>(handle: HandleToAttach<T>, codec: Codec<T>): SpscRing<T> {
    return new SpscRing(reopenWith("SpscRing", handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "SpscRing";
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
