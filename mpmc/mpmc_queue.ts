import type { HandleToAttach, Queue } from "../internal/types.ts";
import { Coder } from "../store/_coder.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import { withOverflow } from "../store/_overflow.ts";
import { planOf, reopenWith } from "../store/_plan.ts";
import type { Store } from "../store/_store.ts";
import type { Codec, SharedQueueOptions } from "../codec/types.ts";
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
export class MpmcQueue<T> extends SharedQueue<T> implements Queue<T> {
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
    super(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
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

  /**
   * Adds an item if there is room.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   *
   * @param value The item.
   * @returns False when the queue is full.
   */
  tryEnqueue(value: T): boolean {
    return this.#store.offer(this.#coder.encode(value));
  }

  /**
   * Takes the oldest item.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals([queue.tryDequeue(), queue.tryDequeue()], [1, undefined]);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeue(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.poll());
  }
}
