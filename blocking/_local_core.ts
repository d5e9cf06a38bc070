import { BatchGuard } from "../internal/_batch_guard.ts";
import { checkItem, checkSlice, fitCheck } from "../internal/_check.ts";
import { Deque } from "../internal/_deque.ts";
import { report } from "../internal/_report.ts";
import { WaitLine } from "../internal/_wait_line.ts";
import type { Fillable } from "../internal/types.ts";
import type { Core } from "./_core.ts";

export interface Callbacks<T> {
  readonly onEnqueued: ((item: T) => void) | undefined;
  readonly onDequeued: ((item: T) => void) | undefined;
  onCompleted: (() => void) | undefined;
}

export function callBack<A>(
  callback: (argument: A) => void,
  argument: A,
): void {
  try {
    callback(argument);
  } catch (error) {
    report("AsyncQueue", error);
  }
}

/** The inside of an `AsyncQueue`. */
export class LocalCore<T> implements Core<T, T> {
  readonly capacity: number;
  readonly filled = new WaitLine();
  readonly drained = new WaitLine();
  readonly emptied = new WaitLine();
  readonly closed = new WaitLine();
  isClosed = false;
  protected readonly callbacks: Callbacks<T>;
  readonly #items = new Deque<T>();
  readonly #guard = new BatchGuard();
  #reason: unknown = undefined;

  constructor(capacity: number, callbacks: Callbacks<T>) {
    this.capacity = capacity;
    this.callbacks = callbacks;
  }

  get size(): number {
    return this.#items.size;
  }

  get isEmpty(): boolean {
    return this.#items.size === 0;
  }

  get isFull(): boolean {
    return this.#items.size === this.capacity;
  }

  get isCompleted(): boolean {
    return this.isClosed && this.isEmpty;
  }

  isReadable(): boolean {
    return !this.isEmpty;
  }

  isWritable(): boolean {
    return !this.isFull;
  }

  isJammed(): boolean {
    return this.isFull;
  }

  pack(value: T): T {
    if (value === undefined) checkItem(value);
    return value;
  }

  keep(item: T): T {
    return item;
  }

  put(item: T): boolean {
    const items = this.#items;
    if (this.isClosed || items.size === this.capacity) return false;
    items.push(item);
    const { onEnqueued } = this.callbacks;
    if (onEnqueued !== undefined) callBack(onEnqueued, item);
    if (this.filled.size > 0) this.drained.handOver(this.filled);
    return true;
  }

  tryEnqueue(value: T): boolean {
    if (value === undefined) checkItem(value);
    const mayGo = this.drained.size + this.filled.size === 0 || this.#hasRoom();
    return mayGo && this.put(value);
  }

  tryEnqueueMany(items: ArrayLike<T>, start = 0, end?: number): number {
    end = checkSlice("enqueue", items, start, end);
    const checked = this.#guard.isResumed(items, start, end)
      ? Math.min(end, start + this.capacity - this.size)
      : end;
    for (let i = start; i < checked; i++) checkItem(items[i]);
    let at = start;
    // Waiting consumers make room as it goes, so more than that may fit.
    for (; at < end && this.#hasRoom(); at++) {
      const item = items[at];
      if (item === undefined && at > start) break;
      if (!this.put(this.pack(item!))) break;
    }
    this.#guard.stoppedAt(items, at, end);
    return at - start;
  }

  tryDequeue(): T | undefined {
    const item = this.#items.takeFirst();
    if (item === undefined) return undefined;
    const { onDequeued } = this.callbacks;
    if (onDequeued !== undefined) callBack(onDequeued, item);
    if (this.drained.size > 0 || this.isClosed) this.#afterTaking();
    return item;
  }

  tryDequeueInto(target: Fillable<T>, start = 0, end?: number): number {
    end = checkSlice("dequeue", target, start, end);
    const checkFit = fitCheck(target);
    let at = start;
    for (let item; at < end && (item = this.upcoming()) !== undefined;) {
      try {
        checkFit?.(item);
      } catch (error) {
        if (at === start) throw error;
        break;
      }
      target[at++] = this.tryDequeue()!;
    }
    return at - start;
  }

  tryDequeueLatest(): T | undefined {
    while (this.size > 1) this.#items.takeFirst();
    return this.tryDequeue();
  }

  tryPeek(): T | undefined {
    return this.#items.at(0);
  }

  /** The item that `tryDequeue` would give. */
  upcoming(): T | undefined {
    return this.tryPeek();
  }

  drain(max = Infinity): T[] {
    const items = this.#items.takeMany(max);
    const { onDequeued } = this.callbacks;
    if (onDequeued) { for (const item of items) callBack(onDequeued, item); }
    this.#afterTaking();
    return items;
  }

  clear(): void {
    this.#items.clear();
    this.#afterTaking();
  }

  toArray(): T[] {
    return this.#items.toArray();
  }

  close(reason: unknown): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#reason = reason;
    this.closed.serve();
    this.filled.serve();
    this.#afterTaking();
  }

  reason(): unknown {
    return this.#reason;
  }

  /** Whether there is room, after the calls that came earlier. */
  #hasRoom(): boolean {
    if (this.filled.isPaused && this.isFull) this.filled.isNext();
    return this.drained.isNext() && this.isWritable();
  }

  #afterTaking(): void {
    this.filled.handOver(this.drained);
    if (!this.isCompleted) return;
    const { onCompleted } = this.callbacks;
    this.callbacks.onCompleted = undefined;
    this.emptied.serve();
    if (onCompleted !== undefined) callBack(onCompleted, undefined);
  }
}
