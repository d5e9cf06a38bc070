import type { Queue } from "../internal/structures.ts";
import type { WaitOptions } from "../internal/types.ts";
import type { LingerOptions, WritableOptions } from "./types.ts";

/**
 * What `AsyncQueue` and `BlockingQueue` have in common. Code that is written
 * against it moves from one thread to many by changing the constructor.
 *
 * - A call that can go ahead does so before it returns, awaited or not.
 * - A call that resolves took effect. One that rejects did not.
 * - Every accepted item can be dequeued after `close`.
 * - Calls on one object are served in call order.
 *
 * @typeParam T The type of the items.
 */
export interface WaitingQueue<T> extends Queue<T>, AsyncIterable<T> {
  /** Whether `close` has been called, in any thread. */
  readonly isClosed: boolean;

  /** Whether it is closed and empty. This never turns false again. */
  readonly isCompleted: boolean;

  /**
   * Waits for room, and adds an item. On a closed queue, it rejects with a
   * `QueueClosedError`.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * await queue.enqueue(1, { timeout: 1000 });
   * assertEquals(queue.size, 1);
   * ```
   *
   * @param value The item. A `BlockingQueue` encodes it at once, so it may be
   * changed after.
   * @param options A signal and a timeout. A wait that fails adds nothing.
   * @returns A promise that resolves when the item is in.
   */
  enqueue(value: T, options?: WaitOptions): Promise<void>;

  /**
   * Waits for an item, and takes it. Once the queue is completed, it rejects
   * with a `QueueClosedError`.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * const item = queue.dequeue({ timeout: 1000 });
   * queue.tryEnqueue(1);
   * assertEquals(await item, 1);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails takes nothing.
   * @returns The item.
   */
  dequeue(options?: WaitOptions): Promise<T>;

  /**
   * Waits for an item, and takes up to `max`. With `linger`, it first gives
   * more of them time to come.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(await queue.dequeueMany(2), [1, 2]);
   * assertEquals(await queue.dequeueMany(2, { linger: 5 }), [3]);
   * ```
   *
   * @param max The most items to take.
   * @param options `linger`, a signal and a timeout. A wait that fails takes
   * nothing, and a timeout that finds items gives them.
   * @returns At least one item.
   */
  dequeueMany(max: number, options?: LingerOptions & WaitOptions): Promise<T[]>;

  /**
   * Waits for an item, and leaves it there. Another consumer may take it.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * assertEquals([await queue.whenReadable(), queue.size], [true, 1]);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is completed.
   */
  whenReadable(options?: WaitOptions): Promise<boolean>;

  /**
   * Waits until there is room for an item. Another producer may take it, and a
   * long item may still have to wait for bytes.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(await queue.whenWritable(), true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is closed.
   */
  whenWritable(options?: WaitOptions): Promise<boolean>;

  /**
   * Waits until the queue is closed and empty.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.close();
   * await queue.whenCompleted();
   * assertEquals(queue.isCompleted, true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns A promise that resolves then, whatever the reason for closing.
   */
  whenCompleted(options?: WaitOptions): Promise<void>;

  /**
   * Refuses all further items, and ends the waits that can no longer succeed.
   * Only the first call counts.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.close();
   * assertEquals(queue.tryEnqueue(1), false);
   * ```
   *
   * @param reason Makes iteration end in a `QueueClosedError` with this
   * `cause`. Other threads get it as text, of up to 1,023 characters.
   */
  close(reason?: unknown): void;

  /**
   * Takes items until the queue is completed. Leaving the loop takes nothing
   * more and closes nothing.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * queue.close();
   * assertEquals(await Array.fromAsync(queue), [1, 2]);
   * ```
   *
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;

  /**
   * Takes items as `for await` does, with options for the wait for each. An
   * abort ends the loop even if items are left.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals, assertRejects } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * const stop = new AbortController();
   * await assertRejects(async () => {
   *   for await (const _ of queue.consume({ signal: stop.signal })) stop.abort();
   * });
   * assertEquals(queue.drain(), [2]);
   * ```
   *
   * @param options A signal, and a timeout for each item.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  consume(options?: WaitOptions): AsyncIterableIterator<T>;

  /**
   * Takes what `dequeueMany` would, again and again, until the queue is
   * completed.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * queue.close();
   * const batches = await Array.fromAsync(queue.batches(2, { linger: 5 }));
   * assertEquals(batches, [[1, 2], [3]]);
   * ```
   *
   * @param max The most items in a batch.
   * @param options `linger`, a signal, and a timeout for each batch.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  batches(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): AsyncIterableIterator<T[]>;

  /**
   * Makes a stream that takes one item for each read, and none ahead.
   * Cancelling it leaves the queue open.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * const { value } = await queue.toReadableStream().getReader().read();
   * assertEquals([value, queue.size], [1, 1]);
   * ```
   *
   * @returns The stream.
   */
  toReadableStream(): ReadableStream<T>;

  /**
   * Makes a stream that enqueues what is written. When it is closed or aborted,
   * or gets an invalid item, it closes the queue. To share a queue among pipes,
   * give `pipeTo` the options `preventClose` and `preventAbort`.
   *
   * @example The same on either channel
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * await ReadableStream.from([1, 2]).pipeTo(queue.toWritableStream());
   * assertEquals([queue.drain(), queue.isClosed], [[1, 2], true]);
   * ```
   *
   * @param options A signal that aborts the stream.
   * @returns The stream.
   */
  toWritableStream(options?: WritableOptions): WritableStream<T>;
}
