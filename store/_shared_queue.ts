import { BatchGuard } from "../internal/_batch_guard.ts";
import { checkCopy, checkSlice, fitCheck } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { Fillable, Handle } from "../internal/types.ts";
import type { Block } from "./_cells.ts";
import type { Coder } from "./_coder.ts";
import type { Plan } from "./_plan.ts";
import type { Store } from "./_store.ts";
import { drain, takeEach } from "./_take_each.ts";

/**
 * What the shared queues have in common. Each writes out `tryEnqueue` and
 * `tryDequeue` itself, so that those calls see one kind of store.
 *
 * @internal
 */
export class SharedQueue<T> {
  readonly #plan: Plan<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;
  readonly #guard = new BatchGuard();

  constructor(plan: Plan<T>, coder: Coder<T>, store: Store) {
    this.#plan = plan;
    this.#coder = coder;
    this.#store = store;
    showInConsole<SharedQueue<T>>(this, "size", "capacity");
  }

  /** The name of the class, which a minifier cannot change. */
  get [Symbol.toStringTag](): string {
    return this.handle.structure;
  }

  /** Send this to any number of threads, and open it there with `attach`. */
  get handle(): Handle {
    return this.#plan.memory.handle;
  }

  /** The most items that it can hold. */
  get capacity(): number {
    return this.#plan.capacity;
  }

  /** The number of items. Other threads may have changed it since. */
  get size(): number {
    return this.#store.size();
  }

  /** Whether there was no item. "No" stays true for a sole consumer. */
  get isEmpty(): boolean {
    return this.#store.size() === 0;
  }

  /** Whether there was no room. "No" stays true for a sole producer. */
  get isFull(): boolean {
    return this.#store.isFull();
  }

  /**
   * Looks at the next item without taking it.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueue(1);
   * assertEquals([queue.tryPeek(), queue.size], [1, 1]);
   * ```
   *
   * @returns The item, or `undefined` when there is none.
   */
  tryPeek(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.peek());
  }

  /**
   * Takes the items that are there now. It stops before an item that cannot be
   * decoded; the next call takes that one and throws its error.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals(queue.drain(2), [1, 2]);
   * ```
   *
   * @param max The most items to take.
   * @returns The items, in the order in which they were taken.
   */
  drain(max: number = Infinity): T[] {
    return drain(this.#coder, this.#store, max);
  }

  /**
   * Discards the items that are there now.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * queue.clear();
   * assertEquals(queue.size, 0);
   * ```
   */
  clear(): void {
    this.#store.pollLatest();
  }

  /**
   * Call this after a thread that used the structure was terminated. It is
   * safe at any time, also if that thread still runs.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.recover();
   * assertEquals(queue.tryEnqueue(1), true);
   * ```
   */
  recover(): void {
    this.#store.recover();
  }

  /**
   * Adds as many items as fit, in order. If one is invalid, it throws and adds
   * none. A typed array of the codec's own type needs no check.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * assertEquals(queue.tryEnqueueMany(Int32Array.of(1, 2, 3, 4, 5)), 4);
   * ```
   *
   * @param items An array or typed array.
   * @param start The index of the first item to add.
   * @param end The index after the last item to add.
   * @returns The number of items added.
   */
  tryEnqueueMany(items: ArrayLike<T>, start: number = 0, end?: number): number {
    end = checkSlice("enqueue", items, start, end);
    const isNext = this.#plan.waiters?.makeWay() !== false;
    if (this.#coder.matches(items)) {
      return isNext ? this.#offerMany(items, start, end) : 0;
    }
    const isFresh = !this.#guard.isResumed(items, start, end);
    const room = isNext ? this.capacity - this.size : 0;
    const stop = Math.min(end, start + room);
    let block = this.#coder.encodeSome(items, start, end, room, isFresh);
    let at = start;
    for (;;) {
      const added = this.#offerMany(block, 0, block.length);
      at += added;
      if (added < block.length || at === stop) break;
      try {
        block = this.#coder.encodeSome(items, at, stop, room, false);
      } catch {
        // It has changed since it was checked. To throw would hide the count.
        break;
      }
    }
    this.#guard.stoppedAt(items, at, end);
    return at - start;
  }

  /**
   * Moves items into an array or typed array. One of the codec's own type is
   * the fastest. An item that a typed array of another type would
   * alter stays in the queue; if it is the first, the call throws.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2]);
   * const target = new Int32Array(3);
   * assertEquals(queue.tryDequeueInto(target), 2);
   * assertEquals([...target], [1, 2, 0]);
   * ```
   *
   * @param target An array or typed array.
   * @param start The first index to fill.
   * @param end The index after the last to fill.
   * @returns The number of items moved.
   */
  tryDequeueInto(target: Fillable<T>, start: number = 0, end?: number): number {
    end = checkSlice("dequeue", target, start, end);
    if (this.#coder.matches(target)) {
      return this.#store.pollMany(target, start, end);
    }
    const checkFit = fitCheck(target);
    return takeEach(this.#coder, this.#store, target, start, end, checkFit);
  }

  /**
   * Discards all but the newest item, and takes that.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2, 3]);
   * assertEquals([queue.tryDequeueLatest(), queue.size], [3, 0]);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeueLatest(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.pollLatest());
  }

  /**
   * Copies the items without taking them. It leaves out those that other
   * threads take meanwhile.
   *
   * @example Usage
   * ```ts
   * import { codecs, MpmcQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new MpmcQueue({ capacity: 4, codec: codecs.int32 });
   * queue.tryEnqueueMany([1, 2]);
   * assertEquals([queue.toArray(), queue.size], [[1, 2], 2]);
   * ```
   *
   * @returns The items, next first.
   */
  toArray(): T[] {
    checkCopy(this.size);
    return this.#store.snapshot().map((raw) => this.#coder.decode(raw));
  }

  #offerMany(block: Block, start: number, end: number): number {
    const count = this.#store.offerMany(block, start, end);
    if (count > 0) this.#plan.waiters?.onAdded();
    return count;
  }
}
