// A ring whose producer makes room by itself.
//
// To make room for an item is one swap of the tail slot, which in a full ring is
// also the head: the new item is in and the oldest out at the same instant. To
// make room for bytes, it takes the oldest items first, one by one, as long as
// a queued one has any: the others may all be in some thread's hand.

import { chunksOf } from "../atomic/_chunks.ts";
import { Counter } from "../atomic/_counter.ts";
import { flatRing, type Ring } from "../mpmc/_ring.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { Overflow } from "../store/_overflow.ts";
import { isLong, type Plan } from "../store/_plan.ts";
import { REFUSED, type Store } from "../store/_store.ts";
import { TallyingRing } from "./_tallying_ring.ts";

export class EvictingRing {
  readonly store: Store;
  readonly evictions: Counter;
  readonly #ring: Ring;
  readonly #plan: Plan;
  readonly #overflow: Overflow | undefined;
  /** Whether the last attempt got no further than asking for bytes. */
  #lacksBytes = false;

  constructor(plan: Plan) {
    this.#ring = plan.newChunks ? new TallyingRing(plan) : flatRing(plan);
    this.#plan = plan;
    this.#overflow = plan.newChunks && new Overflow(plan, this.#ring);
    this.store = this.#overflow ?? this.#ring;
    this.evictions = new Counter(plan.memory);
  }

  /** Whether one more item like the last long one would evict for its bytes. */
  isShortOfBytes(): boolean {
    const ring = this.#ring;
    return ring instanceof TallyingRing && ring.mayHaveLongItems() &&
      this.#overflow!.chunks.lacking(ring.lastLength()) > 0;
  }

  /**
   * Adds an item, and returns the first that it evicted. It refuses when closed,
   * or when other threads have all the room in hand.
   */
  force(raw: Raw): Raw | boolean {
    let first: Raw | undefined;
    /** Whether the last round found nothing to evict. Two such rounds end it. */
    let wasFutile = false;
    for (;;) {
      this.#lacksBytes = true;
      const result = this.#overflow
        ? this.#overflow.admit(raw, this.#swapIn)
        : this.#swapIn(raw);
      if (result !== REFUSED) return first ?? result;
      if (this.store.isClosed()) return REFUSED;
      // It evicts enough for the item before it tries again.
      const lacksBytes = this.#lacksBytes;
      let owed = lacksBytes
        ? this.#overflow!.chunks.lacking((raw as Int32Array)[0]!)
        : 0;
      let oldest: Raw | undefined;
      do {
        const mayHelp = !lacksBytes ||
          (this.#ring as TallyingRing).mayHaveLongItems();
        oldest = mayHelp ? this.store.poll() : undefined;
        if (oldest === undefined) break;
        this.evictions.increment();
        first ??= keep(oldest);
        if (isLong(this.#plan, oldest)) owed -= chunksOf(oldest[0]!);
      } while (owed > 0);
      if (oldest === undefined && wasFutile) return REFUSED;
      wasFutile = oldest === undefined;
    }
  }

  readonly #swapIn = (cell: Raw): Raw | boolean => {
    this.#lacksBytes = false;
    const result = this.#ring.add(cell, "may evict", 0);
    if (typeof result !== "boolean") this.evictions.increment();
    return result;
  };
}
