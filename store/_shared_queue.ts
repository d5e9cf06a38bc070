import { BatchGuard } from "../internal/_batch_guard.ts";
import { checkCopy, checkSlice, fitCheck } from "../internal/_check.ts";
import type { Fillable } from "../internal/structures.ts";
import type { Block } from "./_cells.ts";
import type { Coder } from "./_coder.ts";
import type { Plan } from "./_plan.ts";
import { SharedCollection } from "./_shared_collection.ts";
import type { Store } from "./_store.ts";
import { takeEach } from "./_take_each.ts";

/**
 * The members of `Queue`, on any store. Each public class writes out `tryEnqueue` and
 * `tryDequeue` itself, so that those calls see one kind of store.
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

  tryDequeueInto(target: Fillable<T>, start: number = 0, end?: number): number {
    end = checkSlice("dequeue", target, start, end);
    if (this.#coder.matches(target)) {
      return this.#store.pollMany(target, start, end);
    }
    const checkFit = fitCheck(target);
    return takeEach(this.#coder, this.#store, target, start, end, checkFit);
  }

  tryDequeueLatest(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.pollLatest());
  }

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
