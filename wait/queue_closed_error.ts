/**
 * The error of an enqueue on a closed queue, of a dequeue on one that is closed
 * and empty, and of a call on a closed pool. Its `cause` is the reason given to `close`, if any.
 *
 * @example Usage
 * ```ts
 * import { AsyncQueue, QueueClosedError } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const queue = new AsyncQueue();
 * queue.close("shutting down");
 * const error = await queue.dequeue().catch((error) => error);
 * assertEquals(error instanceof QueueClosedError, true);
 * ```
 */
export class QueueClosedError extends Error {
  // A field, as an assignment would throw if `Error.prototype` is frozen.
  /** Always `"QueueClosedError"`. */
  override name = "QueueClosedError";

  /**
   * Creates the error.
   *
   * @param message What could not be done.
   * @param options The reason for closing, as `cause`.
   */
  constructor(message: string = "The queue is closed", options?: ErrorOptions) {
    super(message, options);
  }
}
