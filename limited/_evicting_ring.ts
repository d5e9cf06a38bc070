// A ring whose producer can add an item and evict the oldest in one step.
//
//   claim ─▶ write ─▶ tag the head ─▶ copy the oldest ─▶ commit ─▶ move the head
//
// Invariant: while the claim stands, nobody takes a tagged head. So the commit
// decides both: if it succeeds the oldest is evicted, and anyone may move the
// head past it; if it fails nothing has happened, and the tag means nothing.
// Each new tag is higher, so a verdict on an old one cannot be used late.

import { backOff } from "../atomic/_backoff.ts";
import { Counter } from "../atomic/_counter.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { ADDED, type Plan, REFUSED } from "../store/_store.ts";
import { FlatMap } from "../mpmc/_cell_map.ts";
import { Cursors, HEAD } from "../mpmc/_cursors.ts";
import { FLAGS, positionOf } from "../mpmc/_position.ts";
import { Ring } from "../mpmc/_ring.ts";
import { isClaimed } from "../mpmc/_tail.ts";
import { Window } from "../mpmc/_window.ts";

/**
 * A revoked producer may still add one to a tag, before the next adds its own.
 */
const LAST_USABLE_TAG = FLAGS - 2;

class TaggedCursors extends Cursors {
  /** Settles an eviction that is under way. */
  override head(): number {
    for (;;) {
      const word = super.head();
      if ((word & FLAGS) === 0) return word;
      const tail = this.tail.load();
      if (isClaimed(tail)) {
        this.tail.outwait(tail);
        continue;
      }
      const size = this.count(positionOf(word), this.tail.committedOf(tail));
      if (size <= this.capacity) return word;
      this.advance(word, 1);
    }
  }
}

export class EvictingRing {
  readonly ring: Ring;
  readonly evictions: Counter;
  readonly #cursors: Cursors;
  readonly #spot = new Window();

  constructor(plan: Plan) {
    // One more cell, as the new item is written while the oldest is still
    // there.
    const map = new FlatMap({ ...plan, capacity: plan.capacity + 1 });
    this.#cursors = new TaggedCursors(plan, map);
    this.ring = new Ring(this.#cursors);
    this.evictions = new Counter(plan.memory);
  }

  evictedCount(): number {
    return this.evictions.read();
  }

  /** Adds an item, unless the ring is closed. Returns what it evicted. */
  force(raw: Raw): Raw | boolean {
    const cursors = this.#cursors;
    const { tail, capacity, map: { cells } } = cursors;
    for (let losses = 0;; backOff(losses++)) {
      const word = cursors.findRoom(this.#spot, capacity + 1);
      const isWorn =
        (Atomics.load(cursors.words, HEAD) & FLAGS) > LAST_USABLE_TAG;
      if (this.#spot.length === 0 || isWorn) return this.#forceInSteps(raw);
      const cell = this.#spot.cellAt(word);
      const claim = tail.claim(word, cell, 1);
      if (claim === 0) continue;
      cells.write(cell, raw);
      const head = this.#tagIfFull(claim, positionOf(word));
      const oldest = head === 0
        ? ADDED
        : cells.read(cursors.map.cellOf(positionOf(head)));
      if (!tail.commit(claim, cell, 1)) continue;
      if (head !== 0) {
        this.evictions.increment();
        cursors.advance(head, 1);
      }
      return oldest;
    }
  }

  /** Returns the tagged head, or 0 if there is room or the claim is lost. */
  #tagIfFull(claim: number, tail: number): number {
    const cursors = this.#cursors;
    const { words } = cursors;
    for (;;) {
      const word = Atomics.load(words, HEAD);
      const head = positionOf(word);
      if (cursors.count(head, tail) < cursors.capacity) return 0;
      if (cursors.tail.load() !== claim) return 0;
      if (cursors.isHole(head)) cursors.advance(word, 1);
      else if (Atomics.compareExchange(words, HEAD, word, word + 1) === word) {
        return word + 1;
      }
    }
  }

  /** When stalled or dead threads have used up the spare cells or the tags. */
  #forceInSteps(raw: Raw): Raw | boolean {
    let first: Raw | undefined;
    while (!this.ring.offer(raw)) {
      if (this.ring.isClosed()) return REFUSED;
      const oldest = this.ring.poll();
      if (oldest === undefined && this.ring.offer(raw)) break;
      this.evictions.increment();
      // With no cell left at all, the new item is the oldest.
      first ??= keep(oldest ?? raw);
      if (oldest === undefined) break;
    }
    return first ?? ADDED;
  }
}
