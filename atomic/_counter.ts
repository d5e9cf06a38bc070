// A shared count of up to 2⁵³, from 32-bit atomics, which allocate nothing.
//
//   [ low : the count modulo 2³² ]   [ halves : times the low word passed 2³¹ ]
//
// Invariant: `halves` is right or one behind, and the top bit of the low word
// tells which. An increment takes effect on the low word alone.

import { CACHE_LINE, type Memory } from "./_memory.ts";

const LOW = CACHE_LINE;
const HALVES = CACHE_LINE + 1;
const CATCH_UP_MASK = 0xffff;

export class Counter {
  readonly #words: Int32Array;

  constructor(memory: Memory) {
    this.#words = memory.lines(1);
  }

  increment(): void {
    const before = Atomics.add(this.#words, LOW, 1);
    // A read makes `halves` catch up, long before it could fall two behind.
    if ((before & CATCH_UP_MASK) === 0) this.read();
  }

  read(): number {
    let halves = Atomics.load(this.#words, HALVES);
    const low = Atomics.load(this.#words, LOW) >>> 0;
    if (low >>> 31 !== (halves & 1)) {
      // If this fails, another reader has caught up already.
      Atomics.compareExchange(this.#words, HALVES, halves, halves + 1);
      halves++;
    }
    return (halves >>> 1) * 2 ** 32 + low;
  }
}
