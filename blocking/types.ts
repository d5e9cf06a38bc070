import type { Queue, WaitOptions } from "../internal/types.ts";

/**
 * What `AsyncQueue` and `BlockingQueue` have in common. Code that is written
 * against it moves from one thread to many by changing the constructor.
 *
 * - A call that resolves took effect. A call that rejects did not.
 * - Every accepted item can be dequeued after `close`.
 * - Calls to `enqueue` on one object go in in call order.
 */
export interface WaitingQueue<T> extends Queue<T>, AsyncIterable<T> {
  /** Whether `close` has been called. */
  readonly isClosed: boolean;
  /** Whether it is closed and empty. This never turns false again. */
  readonly isCompleted: boolean;
  /** Waits for room, and adds an item. */
  enqueue(value: T, options?: WaitOptions): Promise<void>;
  /** Waits for an item, and takes it. */
  dequeue(options?: WaitOptions): Promise<T>;
  /** Waits for an item, and takes up to `max`. */
  dequeueMany(max: number, options?: WaitOptions): Promise<T[]>;
  /** Resolves true when there is an item, and false once completed. */
  whenReadable(options?: WaitOptions): Promise<boolean>;
  /** Resolves true when there is room, and false once closed. */
  whenWritable(options?: WaitOptions): Promise<boolean>;
  /** Resolves when the queue is closed and empty. */
  whenCompleted(options?: WaitOptions): Promise<void>;
  /** Refuses all further items. With a reason, iteration ends in an error. */
  close(reason?: unknown): void;
  /** Takes items until the queue is completed. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T>;
  /** A stream that takes an item for each read. */
  toReadableStream(): ReadableStream<T>;
  /**
   * A stream that enqueues what is written, and closes the queue at its end.
   */
  toWritableStream(): WritableStream<T>;
}
