// A ring whose producer makes room by itself.
//
// To make room for an item is one swap of the tail slot, which in a full ring is
// also the head: the new item is in and the oldest out at the same instant. To
// make room for bytes, it takes the oldest items first, one by one.

import { Counter } from "../atomic/_counter.ts";
import { flatRing, type Ring } from "../mpmc/_ring.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { Overflow } from "../store/_overflow.ts";
import type { Plan } from "../store/_plan.ts";
import { type Evicting, REFUSED, type Store } from "../store/_store.ts";

export class EvictingRing implements Evicting {
  readonly store: Store;
  readonly evictions: Counter;
  readonly #ring: Ring;
  readonly #overflow: Overflow | undefined;

  constructor(plan: Plan) {
    this.#ring = flatRing(plan);
    this.#overflow = plan.chunks && new Overflow(plan, this.#ring);
    this.store = this.#overflow ?? this.#ring;
    this.evictions = new Counter(plan.memory);
  }

  evictedCount(): number {
    return this.evictions.read();
  }

  force(raw: Raw): Raw | boolean {
    let first: Raw | undefined;
    for (let wasEmpty = false;;) {
      const result = this.#overflow
        ? this.#overflow.admit(raw, this.#swapIn)
        : this.#swapIn(raw);
      if (result !== REFUSED) return first ?? result;
      if (this.store.isClosed()) return REFUSED;
      const oldest = this.store.poll();
      if (oldest !== undefined) {
        this.evictions.increment();
        first ??= keep(oldest);
      } else if (wasEmpty) return REFUSED;
      wasEmpty = oldest === undefined;
    }
  }

  readonly #swapIn = (cell: Raw): Raw | boolean => {
    const result = this.#ring.add(cell, true, 0);
    if (typeof result !== "boolean") this.evictions.increment();
    return result;
  };
}
