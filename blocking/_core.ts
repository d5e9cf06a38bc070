// What each call of a queue that waits attempts, whether it blocks or not. A
// subclass holds the items, and serves the lines when they change.
//
// To find no item and then find the queue closed proves nothing, as the last
// item may come in between. So the attempts ask whether it is completed.

import type { Queue } from "../internal/types.ts";
import {
  type Attempt,
  type Line,
  type Operation,
  VOID,
} from "../wait/_line.ts";
import { closedError } from "./_closed.ts";

export type Step<T> = IteratorResult<T, undefined>;

export const DONE: IteratorReturnResult<undefined> = /* @__PURE__ */ Object
  .freeze({ done: true, value: undefined });

/** @internal */
export abstract class Core<T, L extends Line = Line> {
  /** Served when an item has come. All four are served when it closes. */
  readonly filled: L;
  /** Served when an item has left. */
  readonly drained: L;
  /** The same. A line is served in order, so it holds one kind of wait. */
  readonly emptied: L;
  readonly closed: L;
  /** The fair selects that have passed this queue over since one took from it. */
  passedOver: number | undefined = undefined;
  /** The calls on several items. Who takes through them calls `afterTaking`. */
  abstract readonly items: Omit<Queue<T>, "tryEnqueue" | "tryDequeue">;
  abstract readonly isClosed: boolean;

  constructor(filled: L, drained: L, emptied: L, closed: L) {
    this.filled = filled;
    this.drained = drained;
    this.emptied = emptied;
    this.closed = closed;
  }

  /** Checks an item, and gives it the form that `put` takes, for now. */
  abstract pack(value: T): unknown;
  /** Adds an item whoever waits. Only some queues evict, and only if they may. */
  abstract put(item: unknown, mayEvict: boolean): boolean;
  /** Takes an item, whoever waits. */
  abstract take(): T | undefined;
  abstract afterTaking(): void;
  abstract close(reason: unknown): void;
  abstract reason(): unknown;

  get isCompleted(): boolean {
    return this.isClosed && this.items.isEmpty;
  }

  /** Whether a dequeue would find an item. */
  isReadable(): boolean {
    return !this.items.isEmpty;
  }

  /** Whether an enqueue would find room, were it open. */
  isWritable(): boolean {
    return !this.items.isFull;
  }

  /** Whether a consumer that lingers can hope for more items. */
  mayFillUp(): boolean {
    return !this.items.isFull;
  }

  readonly takeOne: Attempt<T> = () => {
    const item = this.take();
    return item !== undefined ? item : this.failIfCompleted();
  };

  readonly takeNext: Attempt<Step<T>> = () => {
    const value = this.take();
    return value !== undefined ? { done: false, value } : this.endIfCompleted();
  };

  readonly readable: Attempt<boolean> = () =>
    this.isReadable() || (this.isCompleted ? false : undefined);

  readonly writable: Attempt<boolean> = () => {
    const hasRoom = this.isWritable();
    return this.isClosed ? false : hasRoom || undefined;
  };

  taking<R>(attempt: Attempt<R>): Operation<R> {
    return { line: this.filled, role: "takes", attempt };
  }

  putting(item: unknown): Operation<typeof VOID> {
    const attempt = (): typeof VOID | undefined => {
      if (this.put(item, true)) return VOID;
      if (!this.isClosed) return undefined;
      throw closedError("enqueue: the queue is closed", this.reason());
    };
    return { line: this.drained, role: "puts", attempt, item };
  }

  /** A call that throws may have taken an item that it could not decode. */
  takeWith<R>(take: (items: this["items"]) => R): R {
    try {
      return take(this.items);
    } finally {
      this.afterTaking();
    }
  }

  failIfCompleted(): undefined {
    if (!this.isCompleted) return undefined;
    throw closedError("dequeue: the queue is closed and empty", this.reason());
  }

  /** Iteration ends quietly, unless `close` had a reason. */
  endIfCompleted(): typeof DONE | undefined {
    if (!this.isCompleted) return undefined;
    return this.reason() === undefined ? DONE : this.failIfCompleted();
  }
}
