import { FLAG_BITS, FLAGS, positionOf } from "./_position.ts";

/** Short enough that a cursor cannot pass an era unseen. */
export const MAX_WINDOW = 1 << 20;

/**
 * A run of positions with adjacent cells, which one object has found to be free
 * or to hold items. It is stale but safe: what was found of a position stays
 * true until the cursor passes it. The era tells it from the same positions
 * after a rollover.
 */
export class Window {
  /** 0 when nothing was found. */
  length = 0;
  /** All that was found, also beyond the run. */
  found = 0;
  #start = 0;
  #cell = 0;
  #era = 0;

  set(era: number, start: number, cell: number, length: number): void {
    this.#era = era;
    this.#start = start;
    this.#cell = cell;
    this.length = length;
  }

  /** The cell at a cursor, or −1 if that is outside or has flags. */
  find(word: number, era: number): number {
    const offset = (word >>> FLAG_BITS) - this.#start;
    const isInside = offset >= 0 && offset < this.length && era === this.#era;
    return isInside && (word & FLAGS) === 0 ? this.#cell + offset : -1;
  }

  covers(word: number, era: number, count: number): boolean {
    return this.find(word, era) >= 0 && this.leftAt(word) >= count;
  }

  cellAt(word: number): number {
    return this.#cell + positionOf(word) - this.#start;
  }

  leftAt(word: number): number {
    return this.length - (positionOf(word) - this.#start);
  }
}
