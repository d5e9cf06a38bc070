// Gives positions their cells a page at a time, and reuses pages.
//
//   positions:  │ consumed │ head…    │          │    …tail │ next
//   table:      │ page 2   │ page 0   │ page 3   │ page 1   │ ◀── page 2 again
//
// Invariant: the last `count` entries of the table name the `count` pages in
// use, each once. A new entry takes the page of the oldest of them if the head
// has left it, and else a fresh one. That takes effect at one compare-and-swap
// on the entry, which any producer may do, so no death can leave it half done.

import { growTo, MAX_CAPACITY, nextPowerOfTwo } from "../atomic/_memory.ts";
import { cellBytes, Cells, spareCells } from "../store/_cells.ts";
import type { Format } from "../codec/_format.ts";
import type { Plan } from "../store/_store.ts";
import type { CellMap } from "./_cell_map.ts";
import { Cursors } from "./_cursors.ts";
import { Marks } from "./_marks.ts";
import { distance, POSITIONS } from "./_position.ts";
import { Ring } from "./_ring.ts";

const PAGE_BYTES = 65536;

/** The default ceiling: what fits in 1 GiB. */
export function defaultCeiling(format: Format<unknown>): number {
  const count = Math.floor(2 ** 30 / cellBytes(format));
  return Math.max(1, Math.min(MAX_CAPACITY, count));
}

export function growableRing(plan: Plan): Ring {
  return new Ring(new Cursors(plan, new PageMap(plan)));
}

class PageMap implements CellMap {
  readonly cells: Cells;
  readonly marks: Marks;
  readonly span: number;
  /** A page has 2 ** shift cells. */
  readonly #shift: number;
  /**
   * Entries of [ lap + 1 | page ], the lap being the position's bits above the
   * index, so that zeroed memory reads as the lap before the first. After them
   * comes the count of pages, which may lag the newest entry by one.
   */
  readonly #table: Int32Array;
  readonly #mask: number;

  constructor(plan: Plan) {
    const { memory, format, capacity } = plan;
    const wanted = capacity + spareCells(format);
    const fitting = Math.min(wanted, PAGE_BYTES / cellBytes(format));
    this.#shift = 31 - Math.clz32(Math.max(1, fitting));
    // One more, as the head and the tail may each be inside a page.
    const pages = Math.ceil(wanted / 2 ** this.#shift) + 1;
    this.span = (pages - 1) << this.#shift;
    this.cells = new Cells(plan, pages << this.#shift, true);
    this.marks = new Marks(memory, pages << this.#shift, true);
    this.#mask = nextPowerOfTwo(pages) - 1;
    this.#table = memory.words(this.#mask + 2);
  }

  cellOf(position: number): number {
    const page = this.#table[(position >> this.#shift) & this.#mask]!;
    const first = (page & this.#mask) << this.#shift;
    this.cells.reach(first + (1 << this.#shift));
    return first + (position & ((1 << this.#shift) - 1));
  }

  runFrom(position: number): number {
    return (1 << this.#shift) - (position & ((1 << this.#shift) - 1));
  }

  #lapOf(index: number): number {
    const lap = (index & ~this.#mask) + this.#mask + 1;
    return lap & (POSITIONS >> this.#shift);
  }

  prepare(head: number, tail: number): void {
    const index = tail >> this.#shift;
    const table = this.#table;
    const mask = this.#mask;
    const old = Atomics.load(table, index & mask);
    if ((old & ~mask) !== this.#lapOf(index - mask - 1)) return;

    let count = Atomics.load(table, mask + 1);
    const newest = Atomics.load(table, (index - 1) & mask) & mask;
    // With no page yet, this counts page 0 as used by the entry before the first.
    if (newest === count) {
      Atomics.compareExchange(table, mask + 1, count, ++count);
    }
    const backlog = distance(head, index << this.#shift);
    const page = backlog <= (count - 1) << this.#shift
      ? Atomics.load(table, (index - count) & mask) & mask
      : count;
    const end = (page + 1) << this.#shift;
    growTo(this.cells.buffer, end * this.cells.bytesEach);
    this.marks.growTo(end);
    Atomics.compareExchange(
      table,
      index & mask,
      old,
      this.#lapOf(index) | page,
    );
  }
}
