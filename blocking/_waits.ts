import { checkDuration, checkInteger } from "../internal/_check.ts";
import { type Attempt, VOID } from "../internal/_wait.ts";
import type { Core } from "./_core.ts";
import { QueueClosedError } from "./queue_closed_error.ts";
import type { LingerOptions } from "./types.ts";

export type Step<T> = IteratorResult<T, undefined>;

export const DONE: IteratorReturnResult<undefined> = /* @__PURE__ */ Object
  .freeze({ done: true, value: undefined });

export function closedError(what: string, cause: unknown): QueueClosedError {
  const options = cause === undefined ? undefined : { cause };
  return new QueueClosedError(`Cannot ${what}`, options);
}

/** Checks the arguments of a wait for a batch, and returns its `linger`. */
export function checkBatch(max: number, options?: LingerOptions): number {
  checkInteger("dequeue", "max", max, 1, Infinity);
  checkDuration("linger", options?.linger);
  return options?.linger ?? 0;
}

/**
 * The attempts of the operations that wait, whether they block or not.
 *
 * @internal
 */
export class Waits<T> {
  readonly queue: Core<T>;
  /** When a fair `select` last took from this queue, on a scale of its own. */
  lastSelected = 0;

  constructor(queue: Core<T>) {
    this.queue = queue;
  }

  put(item: unknown): typeof VOID | undefined {
    const { queue } = this;
    if (queue.put(item)) return VOID;
    if (!queue.isClosed) return undefined;
    throw closedError("enqueue: the queue is closed", queue.reason());
  }

  putting(item: unknown): Attempt<typeof VOID> {
    return () => this.put(item);
  }

  // Finding no item and then finding it closed proves nothing, as the last item
  // may come in between. These attempts ask whether it is completed instead.

  readonly takeOne: Attempt<T> = () => {
    const item = this.queue.tryDequeue();
    if (item !== undefined || !this.queue.isCompleted) return item;
    throw this.#completedError();
  };

  readonly takeNext: Attempt<Step<T>> = () => {
    const value = this.queue.tryDequeue();
    if (value !== undefined) return { done: false, value };
    if (!this.queue.isCompleted) return undefined;
    if (this.queue.reason() === undefined) return DONE;
    throw this.#completedError();
  };

  takingMany(max: number): Attempt<T[]> {
    return () => {
      const items = this.queue.drain(max);
      if (items.length > 0) return items;
      if (this.queue.isCompleted) throw this.#completedError();
      return undefined;
    };
  }

  /** Whether there is no point in lingering for a batch of `max`. */
  isBatchReady(max: number): boolean {
    const { queue } = this;
    return queue.size >= max || queue.isJammed() || queue.isClosed;
  }

  readonly readable: Attempt<boolean> = () => {
    if (this.queue.isReadable()) return true;
    return this.queue.isCompleted ? false : undefined;
  };

  readonly writable: Attempt<boolean> = () => {
    const hasRoom = this.queue.isWritable();
    return this.queue.isClosed ? false : hasRoom || undefined;
  };

  #completedError(): QueueClosedError {
    const what = "dequeue: the queue is closed and empty";
    return closedError(what, this.queue.reason());
  }
}
