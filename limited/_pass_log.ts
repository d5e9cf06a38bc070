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
//
// BigInts are dear, so a slot is read as two plain words, which may be torn or
// stale. The swap confirms them, and for a refusal an atomic load does.

import { CACHE_LINE, type Memory } from "../atomic/_memory.ts";

const HINT = CACHE_LINE;
const LAPS = 0x10000;
const LAP_MASK = LAPS - 1;

/** The wall clock is the only one on which all threads agree. */
function stampNow(): number {
  return Date.now() + 1;
}

export class PassLog {
  readonly #limit: number;
  readonly #slots: BigInt64Array;
  readonly #words: Int32Array;
  /** A slot as it was read, and as it is to be: whole, and in words. */
  readonly #pair = new BigInt64Array(2);
  readonly #pairWords = new Int32Array(this.#pair.buffer);
  /** Where the oldest pass probably is. Stale values only cost a search. */
  readonly #hint: Int32Array;
  /** One more than the interval, as the clock drops fractions. */
  readonly #lifetime: number;

  constructor(memory: Memory, limit: number, interval: number) {
    const buffer = memory.buffer(8 * limit);
    this.#limit = limit;
    this.#slots = new BigInt64Array(buffer);
    this.#words = new Int32Array(buffer);
    this.#hint = memory.lines(1);
    this.#lifetime = Math.ceil(interval) + 1;
  }

  /** Milliseconds until there is a pass, or 0. */
  dueIn(): number {
    return this.#check("look");
  }

  tryPass(): boolean {
    return this.#check("pass") === 0;
  }

  /** Returns the milliseconds until there is a pass. Only 0 can mean that it passed. */
  #check(intent: "look" | "pass"): number {
    for (;;) {
      const index = this.#findOldest();
      const then = this.#read(index);
      const now = stampNow();
      const left = then === 0 ? 0 : Math.max(0, then + this.#lifetime - now);
      if (left === 0 && intent === "pass") {
        if (!this.#replace(index, now, 1)) continue;
        this.#hint[HINT] = this.#after(index);
        return 0;
      }
      // The two plain reads may have been torn by another thread's pass.
      if (Atomics.load(this.#slots, index) !== this.#pair[0]) continue;
      if (then <= now) return left;
      this.#followClockBack();
    }
  }

  #after(index: number): number {
    return index + 1 === this.#limit ? 0 : index + 1;
  }

  /** Leaves the slot's first word, which has the lap, in the pair. */
  #findOldest(): number {
    const words = this.#words;
    let index = this.#hint[HINT]!;
    let before = words[2 * ((index || this.#limit) - 1)]!;
    for (let word = words[2 * index]!;; word = Atomics.load(words, 2 * index)) {
      // The step from the last slot to the first starts a lap.
      if (((before - word) & LAP_MASK) === (index === 0 ? 0 : 1)) {
        this.#pairWords[0] = word;
        return index;
      }
      before = word;
      index = this.#after(index);
    }
  }

  /** Reads the slot's second word, and returns its stamp. */
  #read(index: number): number {
    const high = this.#words[2 * index + 1]!;
    this.#pairWords[1] = high;
    return high * LAPS + (this.#pairWords[0]! >>> 16);
  }

  /** Swaps the slot that was read, unless it has changed since. */
  #replace(index: number, stamp: number, laps: number): boolean {
    const words = this.#pairWords;
    words[2] = (stamp << 16) | ((words[0]! + laps) & LAP_MASK);
    words[3] = Math.floor(stamp / LAPS);
    const old = this.#pair[0]!;
    const found = Atomics.compareExchange(
      this.#slots,
      index,
      old,
      this.#pair[1]!,
    );
    return found === old;
  }

  /** Dates the passes that now lie in the future to the present. */
  #followClockBack(): void {
    for (let index = 0; index < this.#limit; index++) {
      this.#pairWords[0] = Atomics.load(this.#words, 2 * index);
      const then = this.#read(index);
      const now = stampNow();
      if (then > now) this.#replace(index, now, 0);
    }
  }
}
