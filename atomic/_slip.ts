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

export class Slip {
  readonly #capacity: number;
  #penalty = 16;
  #skips = 16;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** Pauses if `found` cells are a short gap. Then look again, and `learn`. */
  pauses(found: number, wanted: number): boolean {
    const isShort = found < GAP * wanted && found < this.#capacity >> 3;
    if (found === 0 || !isShort || this.#skips-- > 0) return false;
    pause(Math.min(MAX_PAUSES, this.#capacity >> 3));
    return true;
  }

  learn(gained: number, wanted: number): void {
    const hasPaid = gained >= GAIN * wanted;
    this.#penalty = hasPaid ? 0 : Math.min(2 * this.#penalty + 1, MAX_SKIPS);
    this.#skips = this.#penalty;
  }
}
