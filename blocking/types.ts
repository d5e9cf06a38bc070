import type { Queue, WaitOptions } from "../internal/types.ts";

/** Lets a batch fill before it is taken. */
export interface LingerOptions {
  /**
   * Once there is an item, the milliseconds to wait for `max` of them. It stops
   * early when the queue is closed, full or short of bytes. The items stay in
   * the queue meanwhile. By default, 0.
   */
  linger?: number | undefined;
}

/** The options of `toWritableStream`. */
export interface WritableOptions {
  /**
   * Aborts the stream, and so closes the queue. Unlike the signal of `pipeTo`,
   * it also ends a write that waits for room.
   */
  signal?: AbortSignal | undefined;
}

/**
 * What `AsyncQueue` and `BlockingQueue` have in common. Code that is written
 * against it moves from one thread to many by changing the constructor.
 *
 * - A call that can go ahead does so before it returns, awaited or not.
 * - A call that resolves took effect. One that rejects did not.
 * - Every accepted item can be dequeued after `close`.
 * - Calls on one object are served in call order.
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
  dequeueMany(max: number, options?: LingerOptions & WaitOptions): Promise<T[]>;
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
  /** The same, with options for the wait for each item. */
  consume(options?: WaitOptions): AsyncIterableIterator<T>;
  /** Takes what `dequeueMany` would, until the queue is completed. */
  batches(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): AsyncIterableIterator<T[]>;
  /** A stream that takes an item for each read. */
  toReadableStream(): ReadableStream<T>;
  /**
   * A stream that enqueues what is written, and closes the queue at its end.
   */
  toWritableStream(options?: WritableOptions): WritableStream<T>;
}
