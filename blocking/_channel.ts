import { checkWait } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { now } from "../internal/_runtime.ts";
import type { Fillable, WaitOptions } from "../internal/types.ts";
import { attemptOrWait, look } from "../wait/_call.ts";
import { answer, isSettling, refuse } from "../wait/_yield.ts";
import { Batch } from "./_batch.ts";
import type { Core } from "./_core.ts";
import { QueueIterator } from "./_iterator.ts";
import { readableStream } from "./_readable_stream.ts";
import type { LingerOptions, WaitingQueue, WritableOptions } from "./types.ts";
import { writableStream } from "./_writable_stream.ts";

/** The way in for `select`. A static method would be a public name. */
export const CORES: WeakMap<object, Core<unknown>> =
  /* @__PURE__ */ new WeakMap();

/**
 * What `AsyncQueue` and `BlockingQueue` have in common.
 *
 * @internal
 */
export abstract class Channel<T> implements WaitingQueue<T> {
  readonly #core: Core<T>;

  protected constructor(core: Core<T>) {
    this.#core = core;
    CORES.set(this, core);
    showInConsole<Channel<T>>(this, "size", "capacity");
  }

  /** The most items that it can hold. `Infinity` if it is unbounded. */
  get capacity(): number {
    return this.#core.items.capacity;
  }

  /**
   * The number of items. Those of waiting `enqueue` calls do not count. Other
   * threads may have changed it since.
   */
  get size(): number {
    return this.#core.items.size;
  }

  /** Whether there was no item. "No" stays true for a sole consumer. */
  get isEmpty(): boolean {
    return this.#core.items.isEmpty;
  }

  /** Whether there was no room. "No" stays true for a sole producer. */
  get isFull(): boolean {
    return this.#core.items.isFull;
  }

  /** Whether `close` has been called, in any thread. */
  get isClosed(): boolean {
    return this.#core.isClosed;
  }

  /** Whether it is closed and empty. This never turns false again. */
  get isCompleted(): boolean {
    return this.#core.isCompleted;
  }

  /**
   * Adds an item if there is room, after those of waiting calls. It never
   * evicts.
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
    const item = this.#core.pack(value);
    return this.#core.drained.makeWay() && this.#core.put(item, "never evict");
  }

  /**
   * Adds as many items as fit, in order. If one is invalid, it throws and adds
   * none. So a call costs its whole range, unless it resumes an earlier one.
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
    return this.#core.items.tryEnqueueMany(items, start, end);
  }

  /**
   * Takes the next item, if waiting calls leave one.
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
    return this.#afterWaiters().take();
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
    return this.#afterWaiters().takeWith((items) =>
      items.tryDequeueInto(target, start, end)
    );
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
    return this.#afterWaiters().takeWith((items) => items.tryDequeueLatest());
  }

  /**
   * Looks at the next item without taking it.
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
    return this.#core.items.tryPeek();
  }

  /**
   * Takes the items that are there now, up to 100,000,000. It stops before an
   * item that cannot be decoded; the next call takes that one and throws.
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
   * @returns The items, next first.
   */
  drain(max: number = Infinity): T[] {
    return this.#afterWaiters().takeWith((items) => items.drain(max));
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
    this.#afterWaiters().takeWith((items) => items.clear());
  }

  /**
   * Copies the items without taking them. It leaves out those that other
   * threads take meanwhile.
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
   * @returns The items, next first.
   */
  toArray(): T[] {
    return this.#core.items.toArray();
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
   * @param value The item. A `BlockingQueue` encodes it at once, so it may be
   * changed after.
   * @param options A signal and a timeout. A wait that fails adds nothing.
   * @returns A promise that resolves when the item is in.
   */
  enqueue(value: T, options?: WaitOptions): Promise<void> {
    const core = this.#core;
    try {
      const item = core.pack(value);
      if (options !== undefined) checkWait(options);
      const isNext = core.drained.serveAll();
      const isBehind = isSettling();
      if (isNext && core.put(item, "may evict")) {
        return answer(undefined, isBehind);
      }
      return attemptOrWait(core.putting(item), options);
    } catch (error) {
      return refuse(error);
    }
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
    return attemptOrWait(
      this.#core.taking(this.#core.takeOne),
      options,
    ) as Promise<T>;
  }

  /**
   * Waits for an item, and takes up to `max`. With `linger`, it first gives
   * more of them time to come.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(await queue.dequeueMany(2), [1, 2]);
   * assertEquals(await queue.dequeueMany(2, { linger: 5 }), [3]);
   * ```
   *
   * @param max The most items to take.
   * @param options `linger`, a signal and a timeout. A wait that fails takes
   * nothing, and a timeout that finds items gives them.
   * @returns At least one item.
   */
  dequeueMany(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): Promise<T[]> {
    try {
      const { take } = new Batch(this.#core, max, options);
      return attemptOrWait(this.#core.taking(take), options);
    } catch (error) {
      return refuse(error);
    }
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
    return look(this.#core.filled, this.#core.readable, options);
  }

  /**
   * Waits until there is room for an item. Another producer may take it, and a
   * long item may still have to wait for bytes.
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
    return look(this.#core.drained, this.#core.writable, options);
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
  async whenCompleted(options?: WaitOptions): Promise<void> {
    const core = this.#core;
    const start = now();
    // In two steps, so that traffic on an open queue does not wake it.
    await look(core.closed, () => core.isClosed || undefined, options);
    const { signal, persistent, timeout = Infinity } = options ?? {};
    const left = Math.max(0, timeout - (now() - start));
    const rest = { signal, persistent, timeout: left };
    await look(core.emptied, () => core.items.isEmpty || undefined, rest);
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
   * `cause`. Other threads get it as text, of up to 1,023 characters.
   */
  close(reason?: unknown): void {
    // An enqueue may have its room, and be waiting only for the wake-up.
    if (!this.isClosed) this.#core.drained.serve();
    this.#core.close(reason);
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
    return this.consume();
  }

  /**
   * Takes items as `for await` does, with options for the wait for each. An
   * abort ends the loop even if items are left.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals, assertRejects } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2]);
   * const stop = new AbortController();
   * await assertRejects(async () => {
   *   for await (const _ of queue.consume({ signal: stop.signal })) stop.abort();
   * });
   * assertEquals(queue.drain(), [2]);
   * ```
   *
   * @param options A signal, and a timeout for each item.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  consume(options?: WaitOptions): AsyncIterableIterator<T> {
    const core = this.#core;
    return new QueueIterator(core, core.takeNext, options);
  }

  /**
   * Takes what `dequeueMany` would, again and again, until the queue is
   * completed.
   *
   * @example Usage
   * ```ts
   * import { AsyncQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new AsyncQueue<number>({ capacity: 4 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * queue.close();
   * const batches = await Array.fromAsync(queue.batches(2, { linger: 5 }));
   * assertEquals(batches, [[1, 2], [3]]);
   * ```
   *
   * @param max The most items in a batch.
   * @param options `linger`, a signal, and a timeout for each batch.
   * @returns An iterator. It ends in an error if `close` had a reason.
   */
  batches(
    max: number,
    options?: LingerOptions & WaitOptions,
  ): AsyncIterableIterator<T[]> {
    const { takeNext } = new Batch(this.#core, max, options);
    return new QueueIterator(this.#core, takeNext, options);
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
    return readableStream(this.#core);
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
   * @param options A signal that aborts the stream.
   * @returns The stream.
   */
  toWritableStream(options?: WritableOptions): WritableStream<T> {
    return writableStream(this, options);
  }

  /** Lets earlier calls go before a synchronous one that takes. */
  #afterWaiters(): Core<T> {
    this.#core.filled.makeWay();
    return this.#core;
  }
}
