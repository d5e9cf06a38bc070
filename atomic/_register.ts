// A shared value with a version, safe from ABA with 32-bit atomics alone. (The
// 64-bit ones allocate a BigInt on every call.) Each write goes to the next
// slot of a journal, so the slot's index is part of the version.
//
//   slot:  [ lap : 32 − bits | value : bits ]
//
//   [ lap 8 | lap 8 | lap 8 | lap 7 | lap 7 | lap 7 ]
//                     ▲ current   ▲ next
//
// Invariant: laps fall by one at exactly one place. A write takes effect at its
// compare-and-swap on the next slot; a read, when it loads that slot.

import { LINE, type Memory } from "./_memory.ts";

const HINT = LINE;

export class Register {
  /** The version that the last `read` saw. It repeats after 2³¹ writes. */
  version = 0;
  readonly #slots: Int32Array;
  /** Where the next write probably goes. Stale values only cost a search. */
  readonly #hint: Int32Array;
  readonly #valueMask: number;
  readonly #indexMask: number;

  /** Holds 0 at first, and later any integer up to `max`. */
  constructor(memory: Memory, max: number) {
    const bits = Math.max(2, 32 - Math.clz32(max));
    this.#valueMask = (1 << bits) - 1;
    this.#indexMask = this.#valueMask >> 1;
    this.#slots = memory.words(this.#indexMask + 1);
    this.#hint = memory.lines(1);
  }

  read(): number {
    const slots = this.#slots;
    const lapMask = ~this.#valueMask;
    let next = this.#hint[HINT]! & this.#indexMask;
    let word = Atomics.load(slots, (next - 1) & this.#indexMask);
    for (;; next = (next + 1) & this.#indexMask) {
      const old = Atomics.load(slots, next);
      // The step from the last slot to the first starts a lap.
      const oldLap = next === 0 ? word & lapMask : (word + lapMask) & lapMask;
      if ((old & lapMask) === oldLap) {
        this.version = oldLap | next;
        return word & this.#valueMask;
      }
      word = old;
    }
  }

  /** Writes `value`, unless someone has written since `version` was read. */
  write(version: number, value: number): boolean {
    const lapMask = ~this.#valueMask;
    const word = ((version - lapMask) & lapMask) | value;
    if (!this.#swap(version, word)) return false;
    this.#hint[HINT] = (version & this.#indexMask) + 1;
    return true;
  }

  /** Whether `version` is still current. Earlier plain reads stay before it. */
  holds(version: number): boolean {
    return this.#swap(version, undefined);
  }

  #swap(version: number, word: number | undefined): boolean {
    const next = version & this.#indexMask;
    const old = this.#slots[next]!;
    return ((old ^ version) & ~this.#valueMask) === 0 &&
      Atomics.compareExchange(this.#slots, next, old, word ?? old) === old;
  }
}
