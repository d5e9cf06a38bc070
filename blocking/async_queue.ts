import {
  capacityOf,
  checkCallback,
  checkFunction,
  checkObject,
} from "../internal/_check.ts";
import { makeDisposable, type MaybeDisposable } from "../internal/_dispose.ts";
import type { Fillable } from "../internal/structures.ts";
import type { WaitOptions } from "../internal/types.ts";
import { look } from "../wait/_call.ts";
import {
  afterWaiters,
  batches,
  close,
  dequeue,
  dequeueMany,
  enqueue,
  register,
  whenCompleted,
} from "./_channel.ts";
import { QueueIterator } from "./_iterator.ts";
import { LocalCore } from "./_local_core.ts";
import { readableStream } from "./_readable_stream.ts";
import { Rendezvous } from "./_rendezvous.ts";
import type { LingerOptions, WritableOptions } from "./types.ts";
import type { WaitingQueue } from "./waiting_queue.ts";
import { writableStream } from "./_writable_stream.ts";

/**
 * The options of an {@linkcode AsyncQueue}. A callback runs after the change
 * that it reports, in the async context of whichever call made that change. Its
 * errors go to `console.error`, as to throw them would lose an item.
 */
export interface AsyncQueueOptions<T> {
  /**
   * The most items that it holds, up to 250,000,000. By default, no limit. With
   * 0 it is a rendezvous: `enqueue` resolves when a consumer has the item.
   */
  capacity?: number | undefined;
  /** Called with each item that goes in. */
  onEnqueued?: ((item: T) => void) | undefined;
  /** Called with each item that is taken, but not with discarded ones. */
  onDequeued?: ((item: T) => void) | undefined;
  /** Called once, when the queue is closed and empty. */
  onCompleted?: (() => void) | undefined;
}

function coreOf<T>(options: AsyncQueueOptions<T>): LocalCore<T> {
  const action = "create AsyncQueue";
  checkObject(action, "options", options);
  const { capacity = Infinity } = options;
  if (capacity !== 0 && capacity !== Infinity) {
    capacityOf("AsyncQueue", options);
  }
  const callbacks = {
    onEnqueued: checkCallback(action, "onEnqueued", options.onEnqueued),
    onDequeued: checkCallback(action, "onDequeued", options.onDequeued),
    onCompleted: checkCallback(action, "onCompleted", options.onCompleted),
  };
  return capacity === 0
    ? new Rendezvous(callbacks)
    : new LocalCore(capacity, callbacks);
}

/**
 * A channel between the tasks of one thread. It needs no `SharedArrayBuffer`.
 *
 * - It holds any value but `undefined`, by reference, and none that has left.
 * - `dequeue` also awaits an item that is a promise, as there is no promise of
 *   a promise. `dequeueMany` and `for await` deliver it as it is.
 * - A call that can go ahead does so before it returns. One that rejects has
 *   had no effect.
 * - Every accepted item can be dequeued after `close`.
 * - Waiters are served in arrival order, and cancelling one takes constant
 *   time.
 * - A busy loop of asynchronous calls lets timers and I/O run.
 * - `using` closes it at the end of a block.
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
export class AsyncQueue<T> implements WaitingQueue<T> {
  readonly #core: LocalCore<T>;

  /**
   * Creates an open, empty queue.
   *
   * @param options Its capacity and callbacks.
   */
  constructor(options: AsyncQueueOptions<T> = {}) {
    const core = coreOf(options);
    this.#core = core;
    register(this, core);
    makeDisposable(AsyncQueue.prototype, function () {
      this.close();
    });
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "AsyncQueue";
  }

  get isClosed(): boolean {
    return this.#core.isClosed;
  }

  get isCompleted(): boolean {
    return this.#core.isCompleted;
  }

  get capacity(): number {
    return this.#core.items.capacity;
  }

  get size(): number {
    return this.#core.items.size;
  }

  get isEmpty(): boolean {
    return this.#core.items.isEmpty;
  }

  get isFull(): boolean {
    return this.#core.items.isFull;
  }

  enqueue(value: T, options?: WaitOptions): Promise<void> {
    return enqueue(this.#core, value, options);
  }

  dequeue(options?: WaitOptions): Promise<T> {
    return dequeue(this.#core, options);
  }

  close(reason?: unknown): void {
    close(this.#core, reason);
  }

  dequeueMany(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): Promise<T[]> {
    return dequeueMany(this.#core, max, options);
  }

  whenReadable(options?: WaitOptions): Promise<boolean> {
    return look(this.#core.filled, this.#core.readable, options);
  }

  whenWritable(options?: WaitOptions): Promise<boolean> {
    return look(this.#core.drained, this.#core.writable, options);
  }

  whenCompleted(options?: WaitOptions): Promise<void> {
    return whenCompleted(this.#core, options);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return this.consume();
  }

  consume(options?: WaitOptions): AsyncIterableIterator<T> {
    return new QueueIterator(this.#core, this.#core.takeNext, options);
  }

  batches(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): AsyncIterableIterator<T[]> {
    return batches(this.#core, max, options);
  }

  toReadableStream(): ReadableStream<T> {
    return readableStream(this.#core);
  }

  toWritableStream(options?: WritableOptions): WritableStream<T> {
    return writableStream(this, options);
  }

  tryEnqueue(value: T): boolean {
    const core = this.#core;
    const item = core.pack(value);
    return core.drained.makeWay() && core.put(item);
  }

  tryDequeue(): T | undefined {
    const core = this.#core;
    core.filled.makeWay();
    return core.take();
  }

  tryEnqueueMany(
    items: ArrayLike<T>,
    start?: number,
    end?: number,
  ): number {
    return this.#core.items.tryEnqueueMany(items, start, end);
  }

  tryDequeueInto(
    target: Fillable<T>,
    start?: number,
    end?: number,
  ): number {
    return afterWaiters(this.#core).takeWith((items) =>
      items.tryDequeueInto(target, start, end)
    );
  }

  tryDequeueLatest(): T | undefined {
    return afterWaiters(this.#core).takeWith((items) =>
      items.tryDequeueLatest()
    );
  }

  toArray(): T[] {
    return this.#core.items.toArray();
  }

  tryPeek(): T | undefined {
    return this.#core.items.tryPeek();
  }

  drain(max?: number): T[] {
    return afterWaiters(this.#core).takeWith((items) => items.drain(max));
  }

  clear(): void {
    afterWaiters(this.#core).takeWith((items) => items.clear());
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
    const core = this.#core;
    core.filled.makeWay();
    const item = core.upcoming();
    if (item === undefined || !predicate(item)) return undefined;
    // The predicate may have taken it.
    return Object.is(core.upcoming(), item) ? core.take() : undefined;
  }
}

/**
 * `Symbol.dispose` closes the queue.
 *
 * @ignore Or `deno doc` would print the class twice.
 */
export interface AsyncQueue<T> extends MaybeDisposable {}
