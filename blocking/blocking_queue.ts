import { checkSyncWait } from "../atomic/_condition.ts";
import type { Codec } from "../codec/types.ts";
import type { Attempt } from "../internal/_wait.ts";
import type { Handle, SyncWaitOptions } from "../internal/types.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { checkBatch, Waits } from "./_waits.ts";
import {
  type BlockingQueueOptions,
  planOfQueue,
  reopenQueue,
} from "./_backings.ts";
import { Channel } from "./_channel.ts";
import { lingerSync } from "./_linger.ts";
import { SharedCore } from "./_shared_core.ts";
import { SyncIterator } from "./_sync_iterator.ts";
import type { LingerOptions } from "./types.ts";

/**
 * A channel between threads: a shared queue that can be waited on and closed.
 *
 * - Without a codec, it copies what `structuredClone` does, of any size.
 * - A call that resolves took effect. Any other did not.
 * - Every accepted item can be dequeued after `close`.
 * - Calls on one object are served in call order, also those that block.
 * - A pending wait keeps the process alive, and a busy loop of asynchronous
 *   calls lets timers and I/O run.
 * - A thread that dies holds nobody up. It loses only what it had in hand.
 *
 * @example Usage
 * ```ts
 * import { BlockingQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * type Job = { path: string; since: Date };
 * const jobs = new BlockingQueue<Job>({ capacity: 1024 });
 * await jobs.enqueue({ path: "report.csv", since: new Date(0) });
 * jobs.close();
 * // In a worker that was sent `jobs.handle`:
 * for await (const job of BlockingQueue.attach<Job>(jobs.handle)) {
 *   assertEquals(job.since.getTime(), 0);
 * }
 * ```
 *
 * @typeParam T The type of the items.
 */
export class BlockingQueue<T> extends Channel<T> {
  readonly #core: SharedCore<T>;
  readonly #waits: Waits<T>;
  /** The item of the running `enqueueSync`, which so needs no closure. */
  #inHand: Raw = 0;
  readonly #putInHand: Attempt<unknown> = () => this.#waits.put(this.#inHand);

  /**
   * Creates an open, empty queue.
   *
   * @param options Its capacity, codec and backing.
   */
  constructor(options: BlockingQueueOptions<T>) {
    const core = new SharedCore(planOfQueue(options));
    const waits = new Waits(core);
    super(waits);
    this.#core = core;
    this.#waits = waits;
  }

  /**
   * Opens a queue that another thread created, whatever its backing.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.close();
   * assertEquals(BlockingQueue.attach(queue.handle, codecs.int32).isClosed, true);
   * ```
   *
   * @typeParam T The type of the items.
   * @param handle The queue's `handle`.
   * @param codec The codec that it was created with, unless that is the default.
   * @returns Another object for the same queue.
   */
  static attach<T>(handle: Handle, codec?: Codec<T>): BlockingQueue<T> {
    return new BlockingQueue(reopenQueue(handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "BlockingQueue";
  }

  /** Send this to any number of threads, and open it there with `attach`. */
  get handle(): Handle {
    return this.#core.handle;
  }

  /** The number of items evicted. Only the `"limited"` backing evicts. */
  get evictedCount(): number {
    return this.#core.evictedCount;
  }

  /**
   * Blocks the thread until there is room, and adds an item.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.enqueueSync(1);
   * assertEquals(queue.size, 1);
   * ```
   *
   * @param value The item.
   * @param options A timeout.
   */
  enqueueSync(value: T, options?: SyncWaitOptions): void {
    const timeout = checkSyncWait("enqueueSync", "enqueue", options);
    const core = this.#core;
    const raw = core.pack(value);
    if (core.drained.isNext() && core.put(raw)) return;
    this.#blockToPut(raw, timeout);
  }

  /**
   * Blocks the thread until there is an item, and takes it.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals(queue.dequeueSync({ timeout: 1000 }), 1);
   * ```
   *
   * @param options A timeout.
   * @returns The item.
   */
  dequeueSync(options?: SyncWaitOptions): T {
    const timeout = checkSyncWait("dequeueSync", "dequeue", options);
    const core = this.#core;
    const item = core.filled.isNext(true) ? core.tryDequeue() : undefined;
    if (item !== undefined) return item;
    return core.blockToTake(this.#waits.takeOne, timeout);
  }

  /**
   * Blocks the thread until there is an item, and takes up to `max`.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(queue.dequeueManySync(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @param options `linger`, and a timeout. One that finds items gives them.
   * @returns At least one item.
   */
  dequeueManySync(max: number, options?: LingerOptions & SyncWaitOptions): T[] {
    const timeout = checkSyncWait("dequeueManySync", "dequeueMany", options);
    const linger = checkBatch(max, options);
    const core = this.#core;
    if (linger > 0) {
      return lingerSync(this.#waits, core.filled, max, linger, timeout);
    }
    const attempt = this.#waits.takingMany(max);
    const items = core.filled.isNext(true) ? attempt() : undefined;
    return items ?? core.blockToTake(attempt, timeout);
  }

  /**
   * Takes items until the queue is completed, blocking the thread between them.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2]);
   * queue.close();
   * assertEquals([...queue.consumeSync()], [1, 2]);
   * ```
   *
   * @param options A timeout for each item.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  consumeSync(options?: SyncWaitOptions): IterableIterator<T> {
    const timeout = checkSyncWait("consumeSync", "for await", options);
    return new SyncIterator(this.#waits, this.#core, timeout);
  }

  /**
   * Call this after a thread that used the queue was terminated. It is safe at
   * any time, also if that thread still runs.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.recover();
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   */
  recover(): void {
    this.#core.recover();
  }

  /** Waiting calls are served meanwhile, and their user code may come in here. */
  #blockToPut(raw: Raw, timeout: number): void {
    const { drained, filled } = this.#core;
    const outer = this.#inHand;
    this.#inHand = keep(raw);
    try {
      drained.block(this.#putInHand, timeout, filled);
    } catch (error) {
      // Or a batch that lingers would think that a producer still waits.
      drained.wake();
      throw error;
    } finally {
      this.#inHand = outer;
    }
  }
}
