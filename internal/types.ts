/**
 * Opens a shared structure in another thread. Send it with `postMessage` and
 * give it to the structure's `attach`. What it contains is private.
 *
 * @typeParam T The type of a queue's items, which `attach` infers.
 */
export interface Handle<T = unknown> {
  /** The name of the structure that made it. */
  readonly structure: string;
  /** Carries `T` for the type checker. It does not exist at run time. */
  readonly itemType?: T | KnownItem<T>;
}

/**
 * In a plain `Handle`, `unknown` absorbs it, so that nothing is inferred from that.
 *
 * @internal
 */
export interface KnownItem<T> {
  readonly knownItem: T;
}

/**
 * Any handle. If it has the type of its items, `T` is inferred from it.
 *
 * @internal
 */
export type HandleToAttach<T> =
  | { readonly structure: string }
  | { readonly structure: string; readonly itemType?: KnownItem<T> };

/** Limits a wait that blocks the thread. */
export interface SyncWaitOptions {
  /**
   * Milliseconds until the wait fails with a `DOMException` named
   * `TimeoutError`. By default there is no limit.
   */
  timeout?: number | undefined;
}

/** Limits an asynchronous wait. A wait that rejects has had no effect. */
export interface WaitOptions extends SyncWaitOptions {
  /** Rejects the wait with `signal.reason` when it aborts. */
  signal?: AbortSignal | undefined;
  /** If false, this wait does not keep the process alive. */
  persistent?: boolean | undefined;
}

/** An array or typed array that can be filled with items. */
export interface Fillable<T> {
  /** The number of elements. */
  readonly length: number;
  /** The element at an index. */
  [index: number]: T;
}

/** What every queue can do without waiting. */
export interface Queue<T> {
  /** The most items that the queue can hold. */
  readonly capacity: number;
  /** The number of items, from 0 to `capacity`. */
  readonly size: number;
  /** Whether there is no item. */
  readonly isEmpty: boolean;
  /** Whether there is no room. */
  readonly isFull: boolean;
  /** Adds an item, or returns false when the queue is full. */
  tryEnqueue(value: T): boolean;
  /** Takes the next item, or returns `undefined` when the queue is empty. */
  tryDequeue(): T | undefined;
  /** Returns the next item without taking it. */
  tryPeek(): T | undefined;
  /** Adds as many items as fit, in order, and returns how many. */
  tryEnqueueMany(items: ArrayLike<T>, start?: number, end?: number): number;
  /** Moves items into `target`, and returns how many. */
  tryDequeueInto(target: Fillable<T>, start?: number, end?: number): number;
  /** Takes the items that are there now, up to `max`. */
  drain(max?: number): T[];
  /** Discards the items that are there now. */
  clear(): void;
  /** Discards all but the newest item, and takes that. */
  tryDequeueLatest(): T | undefined;
  /** Returns the items, next first, without taking them. */
  toArray(): T[];
}
