import { checkSyncWait } from "../atomic/_condition.ts";
import type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { Coder } from "../store/_coder.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import type { Codec } from "../codec/types.ts";
import {
  backingOf,
  type BlockingQueueOptions,
  planOfQueue,
  reopenQueue,
} from "./_backings.ts";
import { CloseReason } from "./_close_reason.ts";
import { QueueIterator } from "./_iterator.ts";
import { readableStream, writableStream } from "./_streams.ts";
import { SyncIterator } from "./_sync_iterator.ts";
import { Waits } from "./_waits.ts";
import { WakingStore } from "./_waking_store.ts";
import type { WaitingQueue } from "./types.ts";

/**
 * A channel between threads: a shared queue that can be waited on and closed.
 *
 * - A call that resolves took effect. A call that rejects did not.
 * - Every accepted item can be dequeued after `close`.
 * - Calls to `enqueue` on one object go in in call order.
 * - A pending wait keeps the process alive, and a busy loop of asynchronous
 *   calls lets timers and I/O run.
 * - A thread that dies leaves nobody hanging.
 *
 * @example Usage
 * ```ts
 * import { BlockingQueue, codecs } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const jobs = new BlockingQueue({ capacity: 1024, codec: codecs.string(256) });
 * await jobs.enqueue("report.csv");
 * jobs.close();
 * // In a worker that was sent `jobs.handle`:
 * for await (const path of BlockingQueue.attach(jobs.handle, codecs.string(256))) {
 *   assertEquals(path, "report.csv");
 * }
 * ```
 *
 * @typeParam T The type of the items.
 */
export class BlockingQueue<T> extends SharedQueue<T>
  implements WaitingQueue<T> {
  readonly #coder: Coder<T>;
  readonly #store: WakingStore;
  readonly #reason: CloseReason;
  readonly #waits: Waits<T>;
  /** The item of the running `enqueueSync`, which so needs no closure. */
  #inHand: Raw = 0;
  readonly #putInHand: () => true | undefined;

  /**
   * Creates an open, empty queue.
   *
   * @param options Its capacity, codec and backing.
   */
  constructor(options: BlockingQueueOptions<T>) {
    const plan = planOfQueue(options);
    const coder = new Coder(plan);
    const store = new WakingStore(plan, backingOf(plan));
    super(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
    this.#reason = new CloseReason(plan.memory);
    this.#waits = new Waits(this, store, () => this.#reason.read());
    this.#putInHand = this.#waits.putting(() =>
      store.isNext() && store.put(this.#inHand)
    );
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

  /** The number of items evicted. Only the `"limited"` backing evicts. */
  get evictedCount(): number {
    return this.#store.evicting?.evictedCount() ?? 0;
  }

  /** Whether any thread has called `close`. */
  get isClosed(): boolean {
    return this.#store.isClosed();
  }

  /**
   * Adds an item if there is room. It never evicts.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   *
   * @param value The item.
   * @returns False when the queue is full or closed.
   */
  tryEnqueue(value: T): boolean {
    return this.#store.offer(this.#coder.encode(value));
  }

  /**
   * Takes the next item if there is one.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * assertEquals(queue.tryDequeue(), undefined);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeue(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.poll());
  }

  /**
   * Waits for room, and adds an item. On a closed queue, it rejects with a
   * `QueueClosedError`.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * await queue.enqueue(1, { timeout: 1000 });
   * assertEquals(queue.size, 1);
   * ```
   *
   * @param value The item. It is encoded at once, so it may be changed after.
   * @param options A signal and a timeout. A wait that fails adds nothing.
   * @returns A promise that resolves when the item is in.
   */
  enqueue(value: T, options?: WaitOptions): Promise<void> {
    const store = this.#store;
    try {
      const raw = this.#coder.encode(value);
      if (options === undefined && store.drained.isEmpty && store.put(raw)) {
        return store.drained.resolve(undefined);
      }
      return this.#enqueueWaiting(keep(raw), options);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Refuses all further items, and wakes every waiter in every thread. Only the
   * first call counts.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.close();
   * assertEquals(queue.tryEnqueue(1), false);
   * ```
   *
   * @param reason Makes iteration end in a `QueueClosedError` with this
   * `cause`. Other threads get `String(reason)`, up to 1,023 characters.
   */
  close(reason?: unknown): void {
    this.#reason.propose(reason);
    this.#store.close();
  }

  /** Whether it is closed and empty. This never turns false again. */
  get isCompleted(): boolean {
    return this.isClosed && this.isEmpty;
  }

  /**
   * Waits for an item, and takes it. Once the queue is completed, it rejects
   * with a `QueueClosedError`.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * const item = queue.dequeue({ timeout: 1000 });
   * queue.tryEnqueue(1);
   * assertEquals(await item, 1);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails takes nothing.
   * @returns The item.
   */
  dequeue(options?: WaitOptions): Promise<T> {
    return this.#waits.take(this.#waits.takeOne, options);
  }

  /**
   * Waits for an item, and takes up to `max`.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(await queue.dequeueMany(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @param options A signal and a timeout. A wait that fails takes nothing.
   * @returns At least one item.
   */
  dequeueMany(max: number, options?: WaitOptions): Promise<T[]> {
    return this.#waits.dequeueMany(max, options);
  }

  /**
   * Waits for an item, and leaves it there. Another consumer may take it.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals([await queue.whenReadable(), queue.size], [true, 1]);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is completed.
   */
  whenReadable(options?: WaitOptions): Promise<boolean> {
    return this.#waits.whenReadable(options);
  }

  /**
   * Waits until `enqueue` would not have to. Another producer may take the
   * room.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * assertEquals(await queue.whenWritable(), true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is closed.
   */
  whenWritable(options?: WaitOptions): Promise<boolean> {
    return this.#waits.whenWritable(
      options,
      this.#store.evicting !== undefined,
    );
  }

  /**
   * Waits until the queue is closed and empty.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.close();
   * await queue.whenCompleted();
   * assertEquals(queue.isCompleted, true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns A promise that resolves then, whatever the reason for closing.
   */
  whenCompleted(options?: WaitOptions): Promise<void> {
    return this.#waits.whenCompleted(options);
  }

  /**
   * Takes items until the queue is completed. Leaving the loop takes nothing
   * more and closes nothing.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2]);
   * queue.close();
   * assertEquals(await Array.fromAsync(queue), [1, 2]);
   * ```
   *
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new QueueIterator(this.#waits);
  }

  /**
   * Makes a stream that takes one item for each read, and none ahead.
   * Cancelling it leaves the queue open.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2]);
   * const { value } = await queue.toReadableStream().getReader().read();
   * assertEquals([value, queue.size], [1, 1]);
   * ```
   *
   * @returns The stream.
   */
  toReadableStream(): ReadableStream<T> {
    return readableStream(this.#waits);
  }

  /**
   * Makes a stream that enqueues what is written. When it is closed or aborted,
   * or gets an invalid item, it closes the queue. To share a queue among pipes,
   * give `pipeTo` the options `preventClose` and `preventAbort`.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * await ReadableStream.from([1, 2]).pipeTo(queue.toWritableStream());
   * assertEquals([queue.drain(), queue.isClosed], [[1, 2], true]);
   * ```
   *
   * @returns The stream.
   */
  toWritableStream(): WritableStream<T> {
    return writableStream(this);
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
    const raw = this.#coder.encode(value);
    const store = this.#store;
    if (store.isNext() && store.put(raw)) return;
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
    const item = this.tryDequeue();
    if (item !== undefined) return item;
    return this.#store.blockToTake(this.#waits.takeOne, timeout);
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
   * @param options A timeout.
   * @returns At least one item.
   */
  dequeueManySync(max: number, options?: SyncWaitOptions): T[] {
    const timeout = checkSyncWait("dequeueManySync", "dequeueMany", options);
    const attempt = this.#waits.takingMany(max);
    return attempt() ?? this.#store.blockToTake(attempt, timeout);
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
    return new SyncIterator(this.#waits, this.#store, timeout);
  }

  /** Waiting dequeues decode meanwhile, and a codec may call back in here. */
  #blockToPut(raw: Raw, timeout: number): void {
    const { drained, filled } = this.#store;
    const outer = this.#inHand;
    this.#inHand = filled.isEmpty ? raw : keep(raw);
    try {
      drained.block(this.#putInHand, timeout, filled);
    } finally {
      this.#inHand = outer;
    }
  }

  #enqueueWaiting(raw: Raw, options: WaitOptions | undefined): Promise<void> {
    return this.#waits.enqueue(() => this.#store.put(raw), options);
  }
}
