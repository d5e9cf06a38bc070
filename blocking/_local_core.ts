import { BatchGuard } from "../internal/_batch_guard.ts";
import {
  checkInteger,
  checkItem,
  checkSlice,
  fitCheck,
} from "../internal/_check.ts";
import { Deque } from "../internal/_deque.ts";
import { report } from "../internal/_report.ts";
import type { Fillable } from "../internal/structures.ts";
import { Line } from "../wait/_line.ts";
import { Core } from "./_core.ts";

export interface Callbacks<T> {
  readonly onEnqueued?: ((item: T) => void) | undefined;
  readonly onDequeued?: ((item: T) => void) | undefined;
  onCompleted?: (() => void) | undefined;
}

export function callBack<A>(
  callback: ((argument: A) => void) | undefined,
  argument: A,
): void {
  try {
    callback?.(argument);
  } catch (error) {
    report("an AsyncQueue", error);
  }
}

/** The inside of an `AsyncQueue`. */
export class LocalCore<T> extends Core<T> {
  readonly items: this = this;
  readonly capacity: number;
  isClosed = false;
  protected readonly callbacks: Callbacks<T>;
  readonly #deque = new Deque<T>();
  readonly #guard = new BatchGuard();
  #reason: unknown = undefined;

  constructor(
    capacity: number,
    callbacks: Callbacks<T>,
    [filled, drained]: [Line, Line] = [new Line(), new Line()],
  ) {
    super(filled, drained, new Line(), new Line());
    this.capacity = capacity;
    this.callbacks = callbacks;
  }

  get size(): number {
    return this.#deque.size;
  }

  get isEmpty(): boolean {
    return this.#deque.size === 0;
  }

  get isFull(): boolean {
    return this.#deque.size === this.capacity;
  }

  pack(value: T): T {
    if (value === undefined) checkItem(value);
    return value;
  }

  put(item: T): boolean {
    if (this.isClosed || this.isFull) return false;
    this.#deque.push(item);
    callBack(this.callbacks.onEnqueued, item);
    if (this.filled.first) this.filled.serve();
    return true;
  }

  tryEnqueueMany(items: ArrayLike<T>, start = 0, end?: number): number {
    end = checkSlice("enqueue", items, start, end);
    const checked = this.#guard.isResumed(items, start, end)
      ? Math.min(end, start + this.capacity - this.size)
      : end;
    for (let i = start; i < checked; i++) checkItem(items[i]);
    let at = start;
    // Waiting consumers make room as it goes, so more than that may fit.
    for (; at < end && this.drained.makeWay() && this.isWritable(); at++) {
      const item = items[at];
      if (item === undefined && at > start) break;
      if (!this.put(this.pack(item!))) break;
    }
    this.#guard.stoppedAt(items, at, end);
    return at - start;
  }

  take(): T | undefined {
    const item = this.#deque.takeFirst();
    if (item === undefined) return undefined;
    callBack(this.callbacks.onDequeued, item);
    this.afterTaking();
    return item;
  }

  tryDequeueInto(target: Fillable<T>, start = 0, end?: number): number {
    end = checkSlice("dequeue", target, start, end);
    const checkFit = fitCheck(target);
    let at = start;
    for (; at < end; at++) {
      const item = this.upcoming();
      if (item === undefined) break;
      try {
        checkFit?.(item);
      } catch (error) {
        if (at === start) throw error;
        break;
      }
      target[at] = this.take()!;
    }
    return at - start;
  }

  tryDequeueLatest(): T | undefined {
    while (this.size > 1) this.#deque.takeFirst();
    return this.take();
  }

  tryPeek(): T | undefined {
    return this.#deque.at(0);
  }

  /** The item that `take` would give. */
  upcoming(): T | undefined {
    return this.tryPeek();
  }

  drain(max = Infinity): T[] {
    checkInteger("drain", "max", max, 0, Infinity);
    const items = this.#deque.takeMany(max);
    for (const item of items) callBack(this.callbacks.onDequeued, item);
    return items;
  }

  clear(): void {
    this.#deque.clear();
  }

  toArray(): T[] {
    return this.#deque.toArray();
  }

  close(reason: unknown): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#reason = reason;
    this.closed.serve();
    this.filled.serve();
    this.afterTaking();
  }

  reason(): unknown {
    return this.#reason;
  }

  afterTaking(): void {
    if (this.drained.first) this.drained.serve();
    // A batch that lingers must learn that a rival has taken its items.
    if (this.filled.first) this.filled.serve();
    if (!this.isCompleted) return;
    const { onCompleted } = this.callbacks;
    this.callbacks.onCompleted = undefined;
    this.emptied.serve();
    callBack(onCompleted, undefined);
  }
}
