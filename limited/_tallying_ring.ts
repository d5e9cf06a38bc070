import { wordsAt } from "../atomic/_chunks.ts";
import { CACHE_LINE } from "../atomic/_memory.ts";
import { partsOf, Ring } from "../mpmc/_ring.ts";
import { isPointer, type Raw } from "../store/_cells.ts";
import type { Plan } from "../store/_plan.ts";
import { ADDED, type Eviction, REFUSED } from "../store/_store.ts";

const LONG_ITEMS = CACHE_LINE;
const LAST_LENGTH = CACHE_LINE + 1;

/**
 * A ring that counts its long items: before one goes in, and after it has left,
 * so that the count is never too low.
 */
export class TallyingRing extends Ring {
  readonly #words: Int32Array;

  constructor(plan: Plan) {
    super(...partsOf(plan));
    this.#words = plan.memory.lines(1);
  }

  mayHaveLongItems(): boolean {
    return Atomics.load(this.#words, LONG_ITEMS) !== 0;
  }

  /** The words of the last long item that was offered, or 0. */
  lastLength(): number {
    return Atomics.load(this.#words, LAST_LENGTH);
  }

  override add(raw: Raw, eviction: Eviction, reserved: number): Raw | boolean {
    if (isPointer(raw)) Atomics.store(this.#words, LAST_LENGTH, wordsAt(raw));
    this.#count(raw, 1);
    const result = super.add(raw, eviction, reserved);
    if (result !== ADDED) this.#count(result === REFUSED ? raw : result, -1);
    return result;
  }

  override poll(): Raw | undefined {
    const raw = super.poll();
    this.#count(raw, -1);
    return raw;
  }

  override remove(ticket: number): boolean {
    const raw = this.peek();
    if (this.ticket() !== ticket || !super.remove(ticket)) return false;
    this.#count(raw, -1);
    return true;
  }

  #count(raw: Raw | undefined, step: number): void {
    if (isPointer(raw)) Atomics.add(this.#words, LONG_ITEMS, step);
  }
}
