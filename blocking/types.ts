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
