import { checkInteger } from "../internal/_check.ts";
import { now } from "../internal/_runtime.ts";
import { type Attempt, restOf, type WaitLine } from "../internal/_wait_line.ts";
import type { WaitOptions } from "../internal/types.ts";
import { QueueClosedError } from "./queue_closed_error.ts";
import type { WaitingQueue } from "./types.ts";

/** Where a queue's tasks wait. All are served when it closes. */
export interface Lines {
  /** Served when an item has come. */
  readonly filled: WaitLine;
  /** Served when an item has left. */
  readonly drained: WaitLine;
  /** The same. A line is served in order, so it holds one kind of wait. */
  readonly emptied: WaitLine;
  readonly closed: WaitLine;
}

export const DONE: IteratorReturnResult<undefined> = /* @__PURE__ */ Object
  .freeze({ done: true, value: undefined });

function nothing(): void {}

/** The waiting operations, in terms of those that never wait. */
export class Waits<T> {
  readonly queue: WaitingQueue<T>;
  readonly lines: Lines;
  readonly #reason: () => unknown;

  constructor(queue: WaitingQueue<T>, lines: Lines, reason: () => unknown) {
    this.queue = queue;
    this.lines = lines;
    this.#reason = reason;
  }

  closedError(verb: "enqueue" | "dequeue"): QueueClosedError {
    const cause = this.#reason();
    const state = verb === "enqueue" ? "closed" : "closed and empty";
    return new QueueClosedError(
      `Cannot ${verb}: the queue is ${state}`,
      cause === undefined ? undefined : { cause },
    );
  }

  /** Turns a `try…` call into the attempt of an enqueue. */
  putting(offer: () => boolean): Attempt<true> {
    return () => {
      if (offer()) return true;
      if (this.queue.isClosed) throw this.closedError("enqueue");
      return undefined;
    };
  }

  // Finding no item and then finding it closed proves nothing, as the last item
  // may come in between. These attempts ask whether it is completed instead.

  readonly takeOne: Attempt<T> = () => {
    const item = this.queue.tryDequeue();
    if (item !== undefined || !this.queue.isCompleted) return item;
    throw this.closedError("dequeue");
  };

  readonly takeNext: Attempt<IteratorResult<T, undefined>> = () => {
    const value = this.queue.tryDequeue();
    if (value !== undefined) return { done: false, value };
    if (!this.queue.isCompleted) return undefined;
    if (this.#reason() === undefined) return DONE;
    throw this.closedError("dequeue");
  };

  takingMany(max: number): Attempt<T[]> {
    checkInteger("dequeue", "max", max, 1, Infinity);
    return () => {
      const items = this.queue.drain(max);
      if (items.length > 0) return items;
      if (this.queue.isCompleted) throw this.closedError("dequeue");
      return undefined;
    };
  }

  enqueue(
    offer: () => boolean,
    options: WaitOptions | undefined,
  ): Promise<void> {
    return this.lines.drained.run(this.putting(offer), options).then(nothing);
  }

  take<R>(
    attempt: Attempt<R>,
    options?: WaitOptions,
    owner?: object,
  ): Promise<R> {
    return this.lines.filled.take(attempt, this.#isWorthTaking, options, owner);
  }

  async dequeueMany(max: number, options?: WaitOptions): Promise<T[]> {
    return await this.take(this.takingMany(max), options);
  }

  whenReadable(options?: WaitOptions): Promise<boolean> {
    const { queue } = this;
    return this.lines.filled.run(() => {
      if (!queue.isEmpty) return true;
      return queue.isCompleted ? false : undefined;
    }, options);
  }

  whenWritable(options?: WaitOptions, evicts = false): Promise<boolean> {
    const { queue } = this;
    return this.lines.drained.run(() => {
      const hasRoom = evicts || !queue.isFull;
      return queue.isClosed ? false : hasRoom || undefined;
    }, options);
  }

  /** In two steps, so that traffic on an open queue does not wake it. */
  async whenCompleted(options?: WaitOptions): Promise<void> {
    const { queue, lines } = this;
    const start = now();
    await lines.closed.run(() => queue.isClosed || undefined, options);
    const rest = restOf(options, start);
    await lines.emptied.run(() => queue.isEmpty || undefined, rest);
  }

  readonly #isWorthTaking = (): boolean =>
    !this.queue.isEmpty || this.queue.isClosed;
}
