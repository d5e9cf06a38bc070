import { structured } from "../codec/structured/mod.ts";
import type { Codec } from "../codec/types.ts";
import type { Fillable, SharedStructure } from "../internal/structures.ts";
import type {
  Handle,
  HandleToAttach,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { look } from "../wait/_call.ts";
import { reopenWith } from "../store/_plan.ts";
import type { Attempt } from "../wait/_line.ts";
import { checkSyncWait, Deadline } from "../wait/_sync.ts";
import { timeoutError } from "../wait/_timer.ts";
import { type BlockingQueueOptions, newSharedCore } from "./_backings.ts";
import { Batch } from "./_batch.ts";
import {
  afterWaiters,
  batches,
  close,
  dequeue,
  dequeueMany,
  enqueue,
  register,
  whenCompleted,
} from "./_channel.ts";
import { QueueIterator, SyncIterator } from "./_iterator.ts";
import { readableStream } from "./_readable_stream.ts";
import type { SharedCore } from "./_shared_core.ts";
import type { LingerOptions, WritableOptions } from "./types.ts";
import type { WaitingQueue } from "./waiting_queue.ts";
import { writableStream } from "./_writable_stream.ts";

/**
 * A channel between threads: a shared queue that can be waited on and closed.
 *
 * - Without a codec, it copies what `structuredClone` does, of any size.
 * - A call that can go ahead does so before it returns. One that rejects has
 *   had no effect.
 * - Every accepted item can be dequeued after `close`.
 * - Calls on one object are served in call order, also those that block.
 * - A pending wait keeps the process alive, and a busy loop of asynchronous
 *   calls lets timers and I/O run.
 * - A thread that dies loses only what it had in hand, and leaves nothing locked.
 *   But its death does not close the queue. Call `close(reason)` from the worker's
 *   `error` and `exit` events, or the other side waits for ever.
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
export class BlockingQueue<T> implements WaitingQueue<T>, SharedStructure<T> {
  readonly #core: SharedCore<T>;

  /**
   * Creates an open, empty queue.
   *
   * @param options Its capacity, codec and backing.
   */
  constructor(options: BlockingQueueOptions<T>) {
    const core = newSharedCore(options);
    this.#core = core;
    register(this, core);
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
  static attach<T>(
    handle: HandleToAttach<T>,
    codec: Codec<T> = structured(),
  ): BlockingQueue<T> {
    return new BlockingQueue(reopenWith("BlockingQueue", handle, codec));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "BlockingQueue";
  }

  get handle(): Handle<T> {
    return this.#core.items.handle;
  }

  /** The number of items evicted. Only the `"limited"` backing evicts. */
  get evictedCount(): number {
    return this.#core.evicting?.evictions.read() ?? 0;
  }

  get isClosed(): boolean {
    return this.#core.isClosed;
  }

  get isCompleted(): boolean {
    return this.#core.isCompleted;
  }

  get capacity(): number {
    return this.#core.items.capacity;
  }

  get size(): number {
    return this.#core.items.size;
  }

  get isEmpty(): boolean {
    return this.#core.items.isEmpty;
  }

  get isFull(): boolean {
    return this.#core.items.isFull;
  }

  enqueue(value: T, options?: WaitOptions): Promise<void> {
    return enqueue(this.#core, value, options);
  }

  dequeue(options?: WaitOptions): Promise<T> {
    return dequeue(this.#core, options);
  }

  close(reason?: unknown): void {
    close(this.#core, reason);
  }

  dequeueMany(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): Promise<T[]> {
    return dequeueMany(this.#core, max, options);
  }

  whenReadable(options?: WaitOptions): Promise<boolean> {
    return look(this.#core.filled, this.#core.readable, options);
  }

  whenWritable(options?: WaitOptions): Promise<boolean> {
    return look(this.#core.drained, this.#core.writable, options);
  }

  whenCompleted(options?: WaitOptions): Promise<void> {
    return whenCompleted(this.#core, options);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return this.consume();
  }

  consume(options?: WaitOptions): AsyncIterableIterator<T> {
    return new QueueIterator(this.#core, this.#core.takeNext, options);
  }

  batches(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): AsyncIterableIterator<T[]> {
    return batches(this.#core, max, options);
  }

  toReadableStream(): ReadableStream<T> {
    return readableStream(this.#core);
  }

  toWritableStream(options?: WritableOptions): WritableStream<T> {
    return writableStream(this, options);
  }

  tryEnqueue(value: T): boolean {
    const core = this.#core;
    const item = core.pack(value);
    return core.drained.makeWay() && core.put(item, "never evict");
  }

  tryDequeue(): T | undefined {
    const core = this.#core;
    core.filled.makeWay();
    return core.take();
  }

  tryEnqueueMany(
    items: ArrayLike<T>,
    start?: number,
    end?: number,
  ): number {
    return this.#core.items.tryEnqueueMany(items, start, end);
  }

  tryDequeueInto(
    target: Fillable<T>,
    start?: number,
    end?: number,
  ): number {
    return afterWaiters(this.#core).takeWith((items) =>
      items.tryDequeueInto(target, start, end)
    );
  }

  tryDequeueLatest(): T | undefined {
    return afterWaiters(this.#core).takeWith((items) =>
      items.tryDequeueLatest()
    );
  }

  toArray(): T[] {
    return this.#core.items.toArray();
  }

  tryPeek(): T | undefined {
    return this.#core.items.tryPeek();
  }

  drain(max?: number): T[] {
    return afterWaiters(this.#core).takeWith((items) => items.drain(max));
  }

  clear(): void {
    afterWaiters(this.#core).takeWith((items) => items.clear());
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
    const item = core.pack(value);
    if (core.drained.makeWay() && core.put(item, "may evict")) return;
    const { attempt, onEnd } = core.putting(item);
    try {
      core.drained.block(attempt, timeout, core.filled);
    } finally {
      onEnd?.();
    }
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
    const item = this.#takeNow();
    return item !== undefined ? item : this.#block(this.#core.takeOne, timeout);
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
    const batch = new Batch(this.#core, max, options);
    return this.#blockForBatch(batch, batch.take, timeout);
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
    return new SyncIterator(() => {
      const item = this.#takeNow();
      return item !== undefined
        ? item
        : this.#block(this.#core.takeNext, timeout).value;
    });
  }

  /**
   * Takes what `dequeueManySync` would, until the queue is completed.
   *
   * @example Usage
   * ```ts
   * import { BlockingQueue, codecs } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new BlockingQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * queue.close();
   * assertEquals([...queue.batchesSync(2)], [[1, 2], [3]]);
   * ```
   *
   * @param max The most items in a batch.
   * @param options `linger`, and a timeout for each batch.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  batchesSync(
    max: number,
    options?: LingerOptions & SyncWaitOptions,
  ): IterableIterator<T[]> {
    const timeout = checkSyncWait("batchesSync", "batches", options);
    const batch = new Batch(this.#core, max, options);
    return new SyncIterator(() =>
      this.#blockForBatch(batch, batch.takeNext, timeout).value
    );
  }

  recover(): void {
    this.#core.recover();
  }

  /** A short cut for the common case, which allocates nothing. */
  #takeNow(): T | undefined {
    const core = this.#core;
    return core.filled.makeWay("urgent") ? core.take() : undefined;
  }

  #block<R>(take: Attempt<R>, timeout: number): R {
    return this.#core.filled.block(take, timeout, this.#core.drained);
  }

  #blockForBatch<R>(batch: Batch<T>, take: Attempt<R>, timeout: number): R {
    if (batch.linger === 0) return this.#block(take, timeout);
    const { filled, drained } = this.#core;
    const deadline = new Deadline(timeout);
    const blockWhile = (state: string, ms: number): string | undefined =>
      filled.blockFor(
        () => {
          const current = batch.state();
          return current === state ? undefined : current;
        },
        Math.min(ms, deadline.left()),
        drained,
      );
    // It starts over if another consumer takes the items meanwhile.
    while (blockWhile("empty", Infinity)) {
      const isGone = blockWhile("filling", batch.linger) === "empty";
      const result = isGone ? undefined : take("urgent");
      if (result !== undefined) return result;
      if (deadline.left() <= 0) break;
    }
    throw timeoutError(timeout);
  }
}
