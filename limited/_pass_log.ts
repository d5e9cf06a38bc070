// The times of the last `limit` passes, in a ring of 64-bit slots.
//
//   slot:  [ Date.now() + 1, or 0 for never : 48 | lap : 16 ]
//
//   [ lap 8 | lap 8 | lap 7 | lap 7 | lap 7 ]
//                     ▲ the oldest pass
//
// Invariant: laps fall by one at exactly one place. A pass replaces the oldest
// slot if that has expired, and takes effect at this one compare-and-swap, so
// no death can leave it half done.

import { LINE, type Memory } from "../atomic/_memory.ts";

const HINT = LINE;
const LAP_BITS = 16n;
const LAP_MASK = 0xffff;

function lapOf(slot: bigint): number {
  return Number(BigInt.asUintN(16, slot));
}

function stampOf(slot: bigint): number {
  return Number(slot >> LAP_BITS);
}

function slotOf(stamp: number, lap: number): bigint {
  return (BigInt(stamp) << LAP_BITS) | BigInt(lap & LAP_MASK);
}

/** The wall clock is the only one on which all threads agree. */
function stampNow(): number {
  return Date.now() + 1;
}

export class PassLog {
  readonly #slots: BigInt64Array;
  /** Where the oldest pass probably is. Stale values only cost a search. */
  readonly #hint: Int32Array;
  /** One more than the interval, as the clock drops fractions. */
  readonly #lifetime: number;

  constructor(memory: Memory, limit: number, interval: number) {
    this.#slots = new BigInt64Array(memory.buffer(8 * limit));
    this.#hint = memory.lines(1);
    this.#lifetime = Math.ceil(interval) + 1;
  }

  /** Milliseconds until there is a pass. If 0 and `use` is set, it is used. */
  check(use: boolean): number {
    const slots = this.#slots;
    for (;;) {
      const [index, oldest] = this.#findOldest();
      const then = stampOf(oldest);
      const now = stampNow();
      if (then > now) {
        this.#followClockBack();
        continue;
      }
      const left = then === 0 ? 0 : Math.max(0, then + this.#lifetime - now);
      if (left > 0 || !use) return left;
      const pass = slotOf(now, lapOf(oldest) + 1);
      if (Atomics.compareExchange(slots, index, oldest, pass) === oldest) {
        this.#hint[HINT] = (index + 1) % slots.length;
        return 0;
      }
    }
  }

  #findOldest(): [index: number, slot: bigint] {
    const slots = this.#slots;
    let index = this.#hint[HINT]!;
    let before = Atomics.load(slots, (index || slots.length) - 1);
    for (;; index = (index + 1) % slots.length) {
      const slot = Atomics.load(slots, index);
      // The step from the last slot to the first starts a lap.
      const lap = (lapOf(before) - (index === 0 ? 0 : 1)) & LAP_MASK;
      if (lapOf(slot) === lap) return [index, slot];
      before = slot;
    }
  }

  /** Dates the passes that now lie in the future to the present. */
  #followClockBack(): void {
    for (let index = 0; index < this.#slots.length; index++) {
      const slot = Atomics.load(this.#slots, index);
      const now = stampNow();
      if (stampOf(slot) <= now) continue;
      Atomics.compareExchange(
        this.#slots,
        index,
        slot,
        slotOf(now, lapOf(slot)),
      );
    }
  }
}
