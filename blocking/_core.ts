// What each call of a queue that waits attempts, whether it blocks or not. A
// subclass holds the items, and serves the lines when they change.
//
// To find no item and then find the queue closed proves nothing, as the last
// item may come in between. So the attempts ask whether it is completed.

import type { Queue } from "../internal/structures.ts";
import type { Eviction } from "../store/_store.ts";
import {
  type Attempt,
  type Line,
  type Operation,
  VOID,
} from "../wait/_line.ts";
import { closedError } from "../wait/_closed.ts";

export type Step<T> = IteratorResult<T, undefined>;

export type Side = "take" | "put";

/** A select may list one side of a queue several times. They count in that order. */
export interface Turns {
  /** For each case, the fair selects that have passed it over since one chose it. */
  readonly passedOver: number[];
  /** How many the select that is being made has listed so far. */
  listed: number;
}

export const DONE: IteratorReturnResult<undefined> = /* @__PURE__ */ Object
  .freeze({ done: true, value: undefined });

export abstract class Core<T, L extends Line = Line> {
  /** Where consumers wait: served when an item has come, and at the close. */
  readonly filled: L;
  /** Where producers wait: served when an item has left, and at the close. */
  readonly drained: L;
  /** `whenCompleted` waits in these two, so that it holds up no other call. */
  readonly emptied: L;
  readonly closed: L;
  /** What fair selects know of their cases on each side. */
  readonly turns: Record<Side, Turns | undefined> = {
    take: undefined,
    put: undefined,
  };
  /** The calls on several items. Who takes through them calls `afterTaking`. */
  abstract readonly items: Omit<Queue<T>, "tryEnqueue" | "tryDequeue">;
  abstract readonly isClosed: boolean;

  constructor(filled: L, drained: L, emptied: L, closed: L) {
    this.filled = filled;
    this.drained = drained;
    this.emptied = emptied;
    this.closed = closed;
  }

  /**
   * Checks an item, and gives what `put` takes. That lasts while `drained` is served,
   * and until the next call after that.
   */
  abstract pack(value: T): unknown;
  /** Adds an item, ignoring waiters. A queue that evicts does so if it may. */
  abstract put(item: unknown, eviction: Eviction): boolean;
  /** Takes an item, ignoring waiters. */
  abstract take(): T | undefined;
  abstract afterTaking(): void;
  abstract close(reason: unknown): void;
  abstract reason(): unknown;

  /** What `pack` gave, in a form that lasts. That may lie in `scratch`. */
  keep(item: unknown, _scratch?: Int32Array): unknown {
    return item;
  }

  /** Whether what `pack` gives is just what that of `other` would. */
  packsLike(_other: Core<unknown>): boolean {
    return false;
  }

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

  /** Whether an item that `keep` gave would find its bytes, if it has any. */
  hasBytesFor(_item: unknown): boolean {
    return true;
  }

  /** Whether a lingering consumer can hope for more. It also asks to be woken. */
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

  readonly readable: Attempt<boolean> = () => {
    if (this.isReadable()) return true;
    return this.isCompleted ? false : undefined;
  };

  readonly writable: Attempt<boolean> = () => {
    // Read first: if the queue is open afterwards, it was open when it had room.
    const hasRoom = this.isWritable();
    if (this.isClosed) return false;
    return hasRoom ? true : undefined;
  };

  taking<R>(attempt: Attempt<R>): Operation<R> {
    return { line: this.filled, role: "takes", attempt };
  }

  putting(packed: unknown): Operation<typeof VOID> {
    const item = this.keep(packed);
    return this.offering(item, () => {
      if (this.put(item, "may evict")) return VOID;
      if (!this.isClosed) return undefined;
      throw closedError("enqueue: the queue is closed", this.reason());
    });
  }

  /** A wait with an item that `keep` gave. `attempt` is to put it. */
  offering<R>(item: unknown, attempt: Attempt<R>): Operation<R> {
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
