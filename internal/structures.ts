// What the structures have in common. Their classes take each member's text from here.

import type { Handle } from "./types.ts";

/** An array or typed array that can be filled with items. */
export interface Fillable<T> {
  /** The number of elements. */
  readonly length: number;
  /** The element at an index. */
  [index: number]: T;
}

/**
 * What every queue and the stack can do.
 *
 * @typeParam T The type of the items.
 */
export interface Collection<T> {
  /** The most items that it can hold. `Infinity` if it is unbounded. */
  readonly capacity: number;

  /**
   * The number of items, which other threads may have changed since. An item that
   * still waits for room in a channel does not count.
   */
  readonly size: number;

  /** Whether there was no item. "No" stays true for a sole consumer. */
  readonly isEmpty: boolean;

  /** Whether there was no room. "No" stays true for a sole producer. */
  readonly isFull: boolean;

  /**
   * Looks at the next item without taking it.
   *
   * @example The same on any queue or stack
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * assertEquals([queue.tryPeek(), queue.size], [1, 1]);
   * ```
   *
   * @returns The item, or `undefined` when there is none.
   */
  tryPeek(): T | undefined;

  /**
   * Takes the items that are there now, up to 100,000,000. It stops before an
   * item that cannot be decoded; the next call takes that one and throws.
   *
   * @example The same on any queue or stack
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(queue.drain(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @returns The items, next first.
   */
  drain(max?: number): T[];

  /**
   * Discards the items that are there now.
   *
   * @example The same on any queue or stack
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * queue.clear();
   * assertEquals(queue.size, 0);
   * ```
   */
  clear(): void;
}

/**
 * What every queue can do without waiting.
 *
 * @typeParam T The type of the items.
 */
export interface Queue<T> extends Collection<T> {
  /**
   * Adds an item if there is room. It never evicts, and never overtakes a call
   * that waits.
   *
   * @example The same on any queue
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   *
   * @param value The item.
   * @returns False when the queue is full, or is a channel that is closed.
   */
  tryEnqueue(value: T): boolean;

  /**
   * Takes the next item. It never overtakes a call that waits.
   *
   * @example The same on any queue
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(queue.tryDequeue(), undefined);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeue(): T | undefined;

  /**
   * Adds as many items as fit, in order. It checks the whole range first, and if an
   * item is invalid, it throws and adds none. A call that goes on where the last one
   * stopped, in the same array, does not check again. A typed array of the codec's own
   * type needs no check.
   *
   * @example The same on any queue
   * ```ts
   * import { codecs, SpscRing } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new SpscRing({ capacity: 4, codec: codecs.int32 });
   * const items = Int32Array.of(1, 2, 3, 4, 5);
   * const added = queue.tryEnqueueMany(items);
   * queue.tryDequeue();
   * assertEquals([added, queue.tryEnqueueMany(items, added)], [4, 1]);
   * ```
   *
   * @param items An array or typed array.
   * @param start The index of the first item to add.
   * @param end The index after the last item to add.
   * @returns The number of items added.
   */
  tryEnqueueMany(items: ArrayLike<T>, start?: number, end?: number): number;

  /**
   * Moves items into an array or typed array. A typed array of the codec's own
   * type is the fastest. An item that another typed array would alter stays in
   * the queue; if it is the first, the call throws.
   *
   * @example The same on any queue
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * assertEquals(queue.tryDequeueInto(new Int32Array(3)), 2);
   * ```
   *
   * @param target An array or typed array.
   * @param start The first index to fill.
   * @param end The index after the last to fill.
   * @returns The number of items moved.
   */
  tryDequeueInto(target: Fillable<T>, start?: number, end?: number): number;

  /**
   * Discards all but the newest item, and takes that.
   *
   * @example The same on any queue
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals([queue.tryDequeueLatest(), queue.size], [3, 0]);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeueLatest(): T | undefined;

  /**
   * Copies the items without taking them. It leaves out those that other
   * threads take meanwhile.
   *
   * @example The same on any queue
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * assertEquals([queue.toArray(), queue.size], [[1, 2], 2]);
   * ```
   *
   * @returns The items, next first.
   */
  toArray(): T[];
}

/**
 * What every structure in shared memory has.
 *
 * @typeParam T The type of a queue's items.
 */
export interface SharedStructure<T = unknown> {
  /** Send this to any number of threads, and open it there with `attach`. */
  readonly handle: Handle<T>;

  /**
   * Call this after a thread that used the structure was terminated. It is
   * safe at any time, also if that thread still runs.
   *
   * @example The same on any shared structure
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.recover();
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   */
  recover(): void;
}
