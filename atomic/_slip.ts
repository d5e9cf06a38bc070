// A side that follows its peer closely reads, every few items, a cache line that
// the peer is writing. Both then run at a third of their speed. A pause of a few
// microseconds opens a gap.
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

export class Slip {
  readonly #capacity: number;
  readonly #count: () => number;
  /** The bets that it sits out after the last one: 0 if that paid. */
  #penalty = 16;
  #skips = 16;

  /** `count` gives the cells between this side and its peer. */
  constructor(capacity: number, count: () => number) {
    this.#capacity = capacity;
    this.#count = count;
  }

  /** Counts the cells, after one pause if they are a short gap. */
  look(wanted: number): number {
    const found = this.#count();
    const isShort = found < GAP * wanted && found < this.#capacity >> 3;
    if (found === 0 || !isShort || this.#skips-- > 0) return found;
    pause(Math.min(MAX_PAUSES, this.#capacity >> 2));
    const after = this.#count();
    const hasPaid = after - found >= GAIN * wanted;
    this.#penalty = hasPaid ? 0 : Math.min(2 * this.#penalty + 1, MAX_SKIPS);
    this.#skips = this.#penalty;
    return after;
  }
}
