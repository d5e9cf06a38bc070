// Rings that double in size, up to one of the whole capacity.
//
//   [ sealed ] ──▶ [  sealed  ] ──▶ [   the ring at `level`   ] ──▶ untouched
//
//   state:  [ level | closed : 1 ]
//
// Invariant: the rings below `level` are sealed and those above it unused, and
// a closed state stays as it is. An operation takes effect when its ring's does.
// The smaller rings together hold less than the capacity, so only the last has
// to count what is left in them.

import { growTo } from "../atomic/_buffers.ts";
import { CACHE_LINE } from "../atomic/_memory.ts";
import type { Format } from "../codec/_format.ts";
import { MAX_CAPACITY } from "../internal/_check.ts";
import { Cells, type Raw } from "../store/_cells.ts";
import { CELL_BYTES, type Plan, wholeCellBytes } from "../store/_plan.ts";
import { ADDED, MAX_TRIES, Store } from "../store/_store.ts";
import { cellsOf, Ring, wordsOf } from "./_ring.ts";

const STATE = CACHE_LINE;
const CLOSED = 1;
const MAX_FIRST_RING = 1024;

/** The default ceiling: what fits in 1 GiB. */
export function defaultCeiling(format: Format<unknown>): number {
  const bytes = format.isBounded ? wholeCellBytes(format) : CELL_BYTES;
  return Math.max(1, Math.min(MAX_CAPACITY, Math.floor(2 ** 30 / bytes)));
}

/** Reserves two buffers for some rings. Returns how to open each. */
function reserve(plan: Plan, sizes: number[]): (() => Ring)[] {
  let cellsEnd = 0;
  let wordsEnd = 0;
  const openers = sizes.map((size) => {
    const [cellsAt, wordsAt] = [cellsEnd, wordsEnd];
    cellsEnd += cellsOf(size) * plan.cellBytes;
    wordsEnd += 4 * wordsOf(size);
    return (): Ring => {
      growTo(cells, cellsAt + cellsOf(size) * plan.cellBytes);
      growTo(words, wordsAt + 4 * wordsOf(size));
      plan.memory.pressure.add(4 * wordsOf(size));
      return new Ring(
        size,
        new Cells(plan, cells, cellsAt, cellsOf(size)),
        new Int32Array(words, wordsAt, wordsOf(size)),
      );
    };
  });
  const cells = plan.memory.growableBuffer(cellsEnd);
  const words = plan.memory.growableBuffer(wordsEnd);
  return openers;
}

export class GrowingRing extends Store {
  readonly #capacity: number;
  readonly #words: Int32Array;
  readonly #openers: (() => Ring)[];
  readonly #rings: Ring[] = [];
  /** The levels of the tail and the head. Stale, and never too high. */
  #in = 0;
  #out = 0;
  /** The items below the last ring. Stale, and never too low. */
  #reserved: number;

  constructor(plan: Plan) {
    super();
    const sizes: number[] = [];
    for (let size = plan.capacity >> 1; size > 0; size >>= 1) {
      sizes.unshift(size);
      if (size <= MAX_FIRST_RING) break;
    }
    // The last ring lies apart, as one buffer could not hold them all.
    this.#openers = reserve(plan, sizes).concat(reserve(plan, [plan.capacity]));
    this.#words = plan.memory.lines(1);
    this.#capacity = plan.capacity;
    this.#reserved = plan.capacity;
  }

  offer(raw: Raw): boolean {
    for (; this.#in < this.#openers.length - 1; this.#in++) {
      if (this.#ring(this.#in).offer(raw)) return true;
      if (!this.#growFrom(this.#in)) return false;
    }
    const last = this.#ring(this.#in);
    while (last.add(raw, "never evict", this.#reserved) !== ADDED) {
      const reserved = this.#sizeBelow(this.#in);
      if (reserved === this.#reserved) return false;
      this.#reserved = reserved;
    }
    return true;
  }

  poll(): Raw | undefined {
    for (;;) {
      const raw = this.#ring(this.#out).poll();
      if (raw !== undefined || !this.#mayHaveMore()) return raw;
    }
  }

  peek(): Raw | undefined {
    for (;;) {
      const raw = this.#ring(this.#out).peek();
      if (raw !== undefined || !this.#mayHaveMore()) return raw;
    }
  }

  ticket(): number {
    return this.#out * 2 ** 32 + (this.#ring(this.#out).ticket() >>> 0);
  }

  remove(ticket: number): boolean {
    return this.#ring(Math.floor(ticket / 2 ** 32)).remove(ticket | 0);
  }

  /** Newest ring first: if it has lost an item, the older ones are empty. */
  snapshot(copy?: (raw: Raw) => Raw): Raw[] {
    for (;;) {
      const top = this.#level();
      let items: Raw[] = [];
      for (let level = top; level >= this.#out; level--) {
        items = this.#ring(level).snapshot(copy).concat(items);
      }
      if (items.length > 0 || this.#level() === top) return items;
    }
  }

  size(): number {
    for (let tries = 1;; tries++) {
      const level = this.#level();
      const below = this.#sizeBelow(level);
      const size = below + this.#ring(level).size();
      const isExact = this.#sizeBelow(level) === below || tries >= MAX_TRIES;
      if (isExact && this.#level() === level) {
        return Math.min(size, this.#capacity);
      }
    }
  }

  isFull(): boolean {
    return this.size() === this.#capacity;
  }

  close(): void {
    Atomics.or(this.#words, STATE, CLOSED);
    this.isClosed();
  }

  isClosed(): boolean {
    const state = Atomics.load(this.#words, STATE);
    // Whoever sees the close finishes it, in case the closer has stopped halfway.
    if (state & CLOSED) this.#ring(state >> 1).close();
    return (state & CLOSED) !== 0;
  }

  #level(): number {
    return Atomics.load(this.#words, STATE) >> 1;
  }

  #ring(level: number): Ring {
    this.#rings[level] ??= this.#openers[level]!();
    return this.#rings[level];
  }

  /** False if it was closed at this level. */
  #growFrom(level: number): boolean {
    if (this.isClosed() || this.#level() > level) return this.#level() > level;
    // First, so that nothing has changed if the memory is refused.
    this.#ring(level + 1);
    this.#ring(level).close();
    Atomics.compareExchange(this.#words, STATE, level << 1, (level + 1) << 1);
    return this.#level() > level;
  }

  /** After an "empty". Only a ring that was sealed before it stays empty. */
  #mayHaveMore(): boolean {
    if (this.#level() === this.#out) return false;
    if (this.#ring(this.#out).size() === 0) this.#out++;
    return true;
  }

  #sizeBelow(top: number): number {
    let sum = 0;
    for (let level = this.#out; level < top; level++) {
      const size = this.#ring(level).size();
      if (size === 0 && level === this.#out) this.#out++;
      sum += size;
    }
    return sum;
  }
}
