import { FLAGS, positionOf } from "./_position.ts";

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
  #start = 0;
  #cell = 0;
  #era = 0;

  set(era: number, start: number, cell: number, length: number): void {
    this.#era = era;
    this.#start = start;
    this.#cell = cell;
    this.length = length;
  }

  /** Whether `count` positions lie inside, from a cursor with no flags on. */
  covers(word: number, era: number, count: number): boolean {
    const offset = positionOf(word) - this.#start;
    return offset >= 0 && offset + count <= this.length &&
      (word & FLAGS) === 0 && era === this.#era;
  }

  cellAt(word: number): number {
    return this.#cell + positionOf(word) - this.#start;
  }

  leftAt(word: number): number {
    return this.length - (positionOf(word) - this.#start);
  }
}
