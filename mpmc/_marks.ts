// A producer whose claim was revoked may only be slow, and write its cells at
// any later time. So they are marked, and everyone steps over them.
//
//   mark:  [ position of the last change : 29 | state : 3 ]
//
//   SOUND ── revoked ──▶ LOST ── its producer is back ──▶ FREED ── claimed ──▶ SOUND
//
// Invariant: between head and tail, a position holds an item exactly if its
// cell is SOUND; the others are holes. A cell turns from or to SOUND only under
// a claim on it, before the tail passes. The position makes every value of a
// mark unique, so a late compare-and-swap fails.

import { growTo, type Memory } from "../atomic/_memory.ts";
import { FLAGS } from "./_position.ts";

export const SOUND = 0;
export const LOST = 1;
export const FREED = 2;
export const HOLE = 3;

/** Marks in a group. Searches skip the groups that have no hole. */
const GROUP_BITS = 10;

export class Marks {
  readonly #buffer: SharedArrayBuffer;
  #marks: Int32Array;
  /** Holes in all, then in each group. Never too low; a death leaves one high. */
  readonly #counts: Int32Array;

  constructor(memory: Memory, cells: number, isGrowable: boolean) {
    this.#buffer = memory.buffer(4 * cells, isGrowable);
    this.#marks = new Int32Array(this.#buffer);
    this.#counts = memory.words(2 + (cells >> GROUP_BITS));
  }

  growTo(cells: number): void {
    growTo(this.#buffer, 4 * cells);
  }

  /** At least the number of cells that are not sound. Nearly always 0. */
  loadTotal(): number {
    return Atomics.load(this.#counts, 0);
  }

  load(cell: number): number {
    return Atomics.load(this.#marks, cell);
  }

  /** How many of `count` cells come before the first in one of `states`. */
  countUntil(cell: number, count: number, states: number): number {
    return this.#counts[0] === 0 ? count : this.#search(cell, count, states);
  }

  /** How many of `count` cells are lost, from the first on. */
  countLost(cell: number, count: number): number {
    let lost = 0;
    while (lost < count && this.#marks[cell + lost]! & LOST) lost++;
    return lost;
  }

  #search(cell: number, count: number, states: number): number {
    for (let at = cell; at < cell + count; at++) {
      if (this.#counts[1 + (at >> GROUP_BITS)] === 0) {
        at |= (1 << GROUP_BITS) - 1;
      } else if (this.#marks[at]! & states) return at - cell;
    }
    return count;
  }

  replace(cell: number, old: number, mark: number): boolean {
    const isHole = (mark & FLAGS) !== SOUND;
    const wasHole = (old & FLAGS) !== SOUND;
    if (isHole && !wasHole) this.#count(cell, 1);
    const isDone =
      Atomics.compareExchange(this.#marks, cell, old, mark) === old;
    if (isHole !== wasHole && isDone === wasHole) this.#count(cell, -1);
    return isDone;
  }

  #count(cell: number, change: number): void {
    Atomics.add(this.#counts, 0, change);
    Atomics.add(this.#counts, 1 + (cell >> GROUP_BITS), change);
  }
}
