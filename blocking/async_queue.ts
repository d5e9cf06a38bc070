import { BatchGuard } from "../internal/_batch_guard.ts";
import {
  checkCallback,
  checkFunction,
  checkInteger,
  checkItem,
  checkObject,
  checkSlice,
  fitCheck,
} from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { capacityOf } from "../atomic/_memory.ts";
import { WaitLine } from "../internal/_wait_line.ts";
import type { Fillable, WaitOptions } from "../internal/types.ts";
import { Deque } from "../internal/_deque.ts";
import { QueueIterator } from "./_iterator.ts";
import { readableStream, writableStream } from "./_streams.ts";
import { Waits } from "./_waits.ts";
import type { WaitingQueue } from "./types.ts";

/**
 * The options of an {@linkcode AsyncQueue}. A callback runs after the change
 * that it reports. Its errors go to `console.error`, as to throw them would
 * lose an item.
 */
export interface AsyncQueueOptions<T> {
  /** The most items that it holds, up to 250,000,000. By default, no limit. */
  capacity?: number | undefined;
  /** Called with each item that goes in. */
  onEnqueued?: ((item: T) => void) | undefined;
  /** Called with each item that is taken, but not with discarded ones. */
  onDequeued?: ((item: T) => void) | undefined;
  /** Called once, when the queue is closed and empty. */
  onCompleted?: (() => void) | undefined;
}

const ADDED = /* @__PURE__ */ Promise.resolve();

function report<A>(callback: (argument: A) => void, argument: A): void {
  try {
    callback(argument);
  } catch (error) {
    console.error("A callback of an AsyncQueue threw:", error);
  }
}

/**
 * A channel between the tasks of one thread. It needs no `SharedArrayBuffer`.
 *
 * - It holds any value but `undefined`, by reference, and none that has left.
 * - `dequeue` also awaits an item that is a promise, as there is no promise of
 *   a promise. `dequeueMany` and `for await` deliver it as it is.
 * - A call that resolves took effect. A call that rejects did not.
 * - Every accepted item can be dequeued after `close`.
 * - Waiters are served in arrival order, and cancelling one takes constant
 *   time.
 *
 * @example Usage
 * ```ts
 * import { AsyncQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const events = new AsyncQueue<{ id: number }>({ capacity: 100 });
 * await events.enqueue({ id: 1 });
 * events.close();
 * for await (const event of events) assertEquals(event.id, 1);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class AsyncQueue<T> implements WaitingQueue<T>, Disposable {
  /** The most items that it can hold. `Infinity` if it is unbounded. */
  readonly capacity: number;
  readonly #items = new Deque<T>();
  readonly #filled = new WaitLine();
  readonly #drained = new WaitLine();
  readonly #waits: Waits<T>;
  readonly #guard = new BatchGuard();
  readonly #onEnqueued: ((item: T) => void) | undefined;
  readonly #onDequeued: ((item: T) => void) | undefined;
  #onCompleted: (() => void) | undefined;
  #isClosed = false;
  #reason: unknown = undefined;

  /**
   * Creates an open, empty queue.
   *
   * @param options Its capacity and callbacks.
   */
  constructor(options: AsyncQueueOptions<T> = {}) {
    const action = "create AsyncQueue";
    checkObject(action, "options", options);
    const { capacity = Infinity, onEnqueued, onDequeued, onCompleted } =
      options;
    this.capacity = capacity === Infinity
      ? capacity
      : capacityOf("AsyncQueue", options);
    this.#onEnqueued = checkCallback(action, "onEnqueued", onEnqueued);
    this.#onDequeued = checkCallback(action, "onDequeued", onDequeued);
    this.#onCompleted = checkCallback(action, "onCompleted", onCompleted);
    const lines = {
      filled: this.#filled,
      drained: this.#drained,
      emptied: new WaitLine(),
      closed: new WaitLine(),
    };
    this.#waits = new Waits(this, lines, () => this.#reason);
    showInConsole<AsyncQueue<T>>(this, "size", "capacity");
  }

  /** The number of items. Those of waiting `enqueue` calls do not count. */
  get size(): number {
    return this.#items.size;
  }

  /** Whether there is no item. */
  get isEmpty(): boolean {
    return this.#items.size === 0;
  }

  /** Whether there is no room. */
  get isFull(): boolean {
    return this.#items.size === this.capacity;
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#isClosed;
  }

  /**
   * Adds an item if there is room.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   *
   * @param value The item.
   * @returns False when the queue is full or closed.
   */
  tryEnqueue(value: T): boolean {
    checkItem(value);
    // A callback may get here before the waiting enqueues have had their turn.
    if (!this.#drained.isEmpty) this.#drained.serve();
    return this.#add(value);
  }

  /**
   * Adds as many items as fit, in order. If one is `undefined`, it throws and
   * adds none.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(queue.tryEnqueueMany([1, 2, 3, 4, 5]), 4);
   * ```
   *
   * @param items An array or typed array.
   * @param start The index of the first item to add.
   * @param end The index after the last item to add.
   * @returns The number of items added.
   */
  tryEnqueueMany(items: ArrayLike<T>, start: number = 0, end?: number): number {
    end = checkSlice("enqueue", items, start, end);
    const stop = this.#guard.isResumed(items, start, end)
      ? Math.min(end, start + this.capacity - this.size)
      : end;
    for (let i = start; i < stop; i++) checkItem(items[i]);
    let at = start;
    while (at < stop && this.tryEnqueue(items[at]!)) at++;
    this.#guard.stoppedAt(items, at, end);
    return at - start;
  }

  /**
   * Takes the oldest item if there is one.
   *
   * @example Usage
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
  tryDequeue(): T | undefined {
    const item = this.#items.takeFirst();
    if (item === undefined) return undefined;
    if (this.#onDequeued !== undefined) report(this.#onDequeued, item);
    this.#afterTaking();
    return item;
  }

  /**
   * Takes the oldest item if it passes a test.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * assertEquals(queue.tryDequeueIf((item) => item > 1), undefined);
   * ```
   *
   * @param predicate The test. If it throws, the item stays.
   * @returns The item, or `undefined` when none was taken.
   */
  tryDequeueIf(predicate: (item: T) => boolean): T | undefined {
    checkFunction("dequeue", "predicate", predicate);
    const item = this.tryPeek();
    if (item === undefined || !predicate(item)) return undefined;
    // The predicate may have taken it.
    return Object.is(this.tryPeek(), item) ? this.tryDequeue() : undefined;
  }

  /**
   * Moves items into an array or typed array. An item that a typed array would
   * alter stays in the queue; if it is the first, the call throws.
   *
   * @example Usage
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
  tryDequeueInto(target: Fillable<T>, start: number = 0, end?: number): number {
    end = checkSlice("dequeue", target, start, end);
    const checkFit = fitCheck(target);
    let at = start;
    while (at < end && !this.isEmpty) {
      try {
        checkFit?.(this.tryPeek());
      } catch (error) {
        if (at === start) throw error;
        break;
      }
      target[at++] = this.tryDequeue()!;
    }
    return at - start;
  }

  /**
   * Discards all but the newest item, and takes that.
   *
   * @example Usage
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
  tryDequeueLatest(): T | undefined {
    while (this.size > 1) this.#items.takeFirst();
    return this.tryDequeue();
  }

  /**
   * Looks at the oldest item without taking it.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * assertEquals([queue.tryPeek(), queue.size], [1, 1]);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryPeek(): T | undefined {
    return this.#items.at(0);
  }

  /**
   * Takes the items that are there now.
   *
   * @example Usage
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
   * @returns The items, oldest first.
   */
  drain(max: number = Infinity): T[] {
    checkInteger("drain", "max", max, 0, Infinity);
    const items = this.#items.takeMany(max);
    const onDequeued = this.#onDequeued;
    if (onDequeued) { for (const item of items) report(onDequeued, item); }
    this.#afterTaking();
    return items;
  }

  /**
   * Discards the items that are there now.
   *
   * @example Usage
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
  clear(): void {
    this.#items.clear();
    this.#afterTaking();
  }

  /**
   * Copies the items without taking them.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * assertEquals([queue.toArray(), queue.size], [[1, 2], 2]);
   * ```
   *
   * @returns The items, oldest first.
   */
  toArray(): T[] {
    return this.#items.toArray();
  }

  /**
   * Waits for room, and adds an item. On a closed queue, it rejects with a
   * `QueueClosedError`.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * await queue.enqueue(1, { timeout: 1000 });
   * assertEquals(queue.size, 1);
   * ```
   *
   * @param value The item.
   * @param options A signal and a timeout. A wait that fails adds nothing.
   * @returns A promise that resolves when the item is in.
   */
  enqueue(value: T, options?: WaitOptions): Promise<void> {
    const isPlain = options === undefined && value !== undefined;
    if (isPlain && this.#drained.isEmpty && this.#add(value)) {
      return ADDED;
    }
    return this.#enqueueWaiting(value, options);
  }

  /**
   * Refuses all further items, and ends the waits that can no longer succeed.
   * Only the first call counts.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.close();
   * assertEquals(queue.tryEnqueue(1), false);
   * ```
   *
   * @param reason Makes iteration end in a `QueueClosedError` with this
   * `cause`.
   */
  close(reason?: unknown): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#reason = reason;
    this.#waits.lines.closed.serve();
    this.#filled.serve();
    this.#afterTaking();
  }

  /**
   * Closes the queue at the end of a `using` block.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue[Symbol.dispose]();
   * assertEquals(queue.isClosed, true);
   * ```
   */
  [Symbol.dispose](): void {
    this.close();
  }

  /** Whether it is closed and empty. This never turns false again. */
  get isCompleted(): boolean {
    return this.isClosed && this.isEmpty;
  }

  /**
   * Waits for an item, and takes it. Once the queue is completed, it rejects
   * with a `QueueClosedError`.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * const item = queue.dequeue({ timeout: 1000 });
   * queue.tryEnqueue(1);
   * assertEquals(await item, 1);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails takes nothing.
   * @returns The item.
   */
  dequeue(options?: WaitOptions): Promise<T> {
    return this.#waits.take(this.#waits.takeOne, options);
  }

  /**
   * Waits for an item, and takes up to `max`.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(await queue.dequeueMany(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @param options A signal and a timeout. A wait that fails takes nothing.
   * @returns At least one item.
   */
  dequeueMany(max: number, options?: WaitOptions): Promise<T[]> {
    return this.#waits.dequeueMany(max, options);
  }

  /**
   * Waits for an item, and leaves it there. Another consumer may take it.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueue(1);
   * assertEquals([await queue.whenReadable(), queue.size], [true, 1]);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is completed.
   */
  whenReadable(options?: WaitOptions): Promise<boolean> {
    return this.#waits.whenReadable(options);
  }

  /**
   * Waits until `enqueue` would not have to. Another producer may take the
   * room.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * assertEquals(await queue.whenWritable(), true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns False once the queue is closed.
   */
  whenWritable(options?: WaitOptions): Promise<boolean> {
    return this.#waits.whenWritable(options);
  }

  /**
   * Waits until the queue is closed and empty.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.close();
   * await queue.whenCompleted();
   * assertEquals(queue.isCompleted, true);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns A promise that resolves then, whatever the reason for closing.
   */
  whenCompleted(options?: WaitOptions): Promise<void> {
    return this.#waits.whenCompleted(options);
  }

  /**
   * Takes items until the queue is completed. Leaving the loop takes nothing
   * more and closes nothing.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * queue.close();
   * assertEquals(await Array.fromAsync(queue), [1, 2]);
   * ```
   *
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new QueueIterator(this.#waits);
  }

  /**
   * Makes a stream that takes one item for each read, and none ahead.
   * Cancelling it leaves the queue open.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * const { value } = await queue.toReadableStream().getReader().read();
   * assertEquals([value, queue.size], [1, 1]);
   * ```
   *
   * @returns The stream.
   */
  toReadableStream(): ReadableStream<T> {
    return readableStream(this.#waits);
  }

  /**
   * Makes a stream that enqueues what is written. When it is closed or aborted,
   * or gets an invalid item, it closes the queue. To share a queue among pipes,
   * give `pipeTo` the options `preventClose` and `preventAbort`.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * await ReadableStream.from([1, 2]).pipeTo(queue.toWritableStream());
   * assertEquals([queue.drain(), queue.isClosed], [[1, 2], true]);
   * ```
   *
   * @returns The stream.
   */
  toWritableStream(): WritableStream<T> {
    return writableStream(this);
  }

  async #enqueueWaiting(
    value: T,
    options: WaitOptions | undefined,
  ): Promise<void> {
    checkItem(value);
    await this.#waits.enqueue(() => this.#add(value), options);
  }

  #add(value: T): boolean {
    if (this.#isClosed || this.isFull) return false;
    this.#items.push(value, this.capacity);
    if (this.#onEnqueued !== undefined) report(this.#onEnqueued, value);
    if (!this.#filled.isEmpty) this.#filled.serve();
    return true;
  }

  #afterTaking(): void {
    if (!this.#drained.isEmpty) this.#drained.serve();
    if (!this.isCompleted) return;
    const onCompleted = this.#onCompleted;
    this.#onCompleted = undefined;
    this.#waits.lines.emptied.serve();
    if (onCompleted !== undefined) report(onCompleted, undefined);
  }
}
