import { BatchGuard } from "../internal/_batch_guard.ts";
import { checkCopy, checkSlice, fitCheck } from "../internal/_check.ts";
import type { Fillable } from "../internal/types.ts";
import type { Block } from "./_cells.ts";
import type { Coder } from "./_coder.ts";
import type { Plan } from "./_plan.ts";
import { SharedCollection } from "./_shared_collection.ts";
import type { Store } from "./_store.ts";
import { takeEach } from "./_take_each.ts";

/**
 * What the shared queues have in common. Each writes out `tryEnqueue` and
 * `tryDequeue` itself, so that those calls see one kind of store.
 *
 * @internal
 */
export class SharedQueue<T> extends SharedCollection<T> {
  readonly #plan: Plan<T>;
  readonly #coder: Coder<T>;
  readonly #store: Store;
  readonly #guard = new BatchGuard();

  constructor(plan: Plan<T>, coder: Coder<T>, store: Store) {
    super(plan, coder, store);
    this.#plan = plan;
    this.#coder = coder;
    this.#store = store;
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
    let block = this.#coder.encodeSome(items, start, stop);
    if (isFresh) this.#coder.checkEach(items, start + block.length, end);
    let at = start;
    for (;;) {
      const added = this.#offerMany(block, 0, block.length);
      at += added;
      if (added < block.length || at === stop) break;
      try {
        block = this.#coder.encodeSome(items, at, stop);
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
