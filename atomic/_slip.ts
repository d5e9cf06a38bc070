// A side that follows its peer closely reads the peer's cursor every few items,
// and each read takes a cache line that the peer is writing. Both then run at a
// third of their speed. One pause of a few microseconds opens a gap.
//
// The pause is a bet that the peer is streaming. Each lost bet doubles the time
// to the next, so that other traffic, such as request and reply, hardly pays.

import { pause } from "./_backoff.ts";

/** Calls that a gap should last. */
const GAP = 256;
/** Calls that a pause must gain to have paid. */
const GAIN = 6;
const MAX_PAUSES = 200;
const MAX_SKIPS = 4096;
/** The fewest ticks between two looks. */
const MIN_TICKS = 32;

export class Slip {
  readonly #capacity: number;
  readonly #count: () => number;
  #penalty = 16;
  #skips = 16;
  #ticks = MIN_TICKS;

  /** `count` gives the cells between this side and its peer. */
  constructor(capacity: number, count: () => number) {
    this.#capacity = capacity;
    this.#count = count;
  }

  /** For a side that need not count: it looks when the last gap is used up. */
  tick(): void {
    if (--this.#ticks < 0) this.#ticks = Math.max(MIN_TICKS, this.look(1));
  }

  /** Counts the cells, after a pause if they are a short gap. */
  look(wanted: number): number {
    const found = this.#count();
    const isShort = found < GAP * wanted && found < this.#capacity >> 3;
    if (found === 0 || !isShort || this.#skips-- > 0) return found;
    pause(Math.min(MAX_PAUSES, this.#capacity >> 3));
    const after = this.#count();
    const hasPaid = after - found >= GAIN * wanted;
    this.#penalty = hasPaid ? 0 : Math.min(2 * this.#penalty + 1, MAX_SKIPS);
    this.#skips = this.#penalty;
    return after;
  }
}
