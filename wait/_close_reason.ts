// Carries the text of the first reason for closing to all threads.
//
//   [ verdict | slots taken ]   [ length | UTF-16 … ] × SLOTS
//
// Invariant: the verdict is set once, and names a slot only after that slot is
// written. Each closer writes a slot of its own, so none waits for another.

import type { Memory } from "../atomic/_memory.ts";
import { MAX_LENGTH, textOf } from "./_closed.ts";

const VERDICT = 0;
const TAKEN = 1;

const UNDECIDED = 0;
const NO_REASON = 1;
const NO_SLOT = 2;
const FIRST_SLOT = 3;

const SLOTS = 8;

export class CloseReason {
  readonly #words: Int32Array;
  readonly #units: Uint16Array;
  /** The reason itself, if this object gave it. */
  #own: unknown = undefined;

  constructor(memory: Memory) {
    this.#words = memory.words(2);
    this.#units = new Uint16Array(memory.buffer(2 * SLOTS * (MAX_LENGTH + 1)));
  }

  /** Call before closing. Only the first call counts. */
  propose(reason: unknown): void {
    if (Atomics.load(this.#words, VERDICT) !== UNDECIDED) return;
    const mine = reason === undefined ? NO_REASON : this.#write(textOf(reason));
    const old = Atomics.compareExchange(this.#words, VERDICT, UNDECIDED, mine);
    if (old === UNDECIDED) this.#own = reason;
  }

  read(): unknown {
    if (this.#own !== undefined) return this.#own;
    const verdict = Atomics.load(this.#words, VERDICT);
    if (verdict <= NO_REASON) return undefined;
    if (verdict === NO_SLOT) return "one of many reasons given at once";
    const start = (verdict - FIRST_SLOT) * (MAX_LENGTH + 1) + 1;
    const end = start + this.#units[start - 1]!;
    return String.fromCharCode(...this.#units.subarray(start, end));
  }

  #write(text: string): number {
    const slot = Atomics.add(this.#words, TAKEN, 1);
    if (slot >= SLOTS) return NO_SLOT;
    const start = slot * (MAX_LENGTH + 1);
    this.#units[start] = text.length;
    for (let i = 0; i < text.length; i++) {
      this.#units[start + 1 + i] = text.charCodeAt(i);
    }
    return FIRST_SLOT + slot;
  }
}
