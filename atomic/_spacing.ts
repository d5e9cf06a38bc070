// A side that follows its peer closely reads, every few items, a cache line that
// the peer is writing. Both then run at a third of their speed. A pause of a few
// microseconds opens a gap.
//
// The pause pays only if the peer is streaming. Each one in vain doubles the time
// to the next, so that other traffic, such as request and reply, hardly pays.

import { pause } from "./_backoff.ts";

/** Calls that a gap should last. */
const GAP = 256;
/** Calls that a pause must gain to have paid. */
const GAIN = 6;
const SLOW_GAIN = 3;
const MAX_TRIES = 8;
const MAX_PAUSES = 200;
const MAX_SKIPS = 4096;
/** The fewest ticks between two looks. */
const MIN_TICKS = 32;

export class Spacing {
  readonly #capacity: number;
  protected readonly count: () => number;
  /** The pauses that it skips after the last one: 0 if that paid. */
  protected penalty = 16;
  #skips = 16;

  /** `count` gives the cells between this side and its peer. */
  constructor(capacity: number, count: () => number) {
    this.#capacity = capacity;
    this.count = count;
  }

  /** Counts the cells, after one pause if they are a short gap. */
  look(wanted: number): number {
    const found = this.count();
    const isShort = found < GAP * wanted && found < this.#capacity >> 3;
    return found > 0 && isShort ? this.tryPause(found, GAIN * wanted) : found;
  }

  /** Pauses, unless it is skipping this one. Returns the cells that there are then. */
  protected tryPause(found: number, gain: number): number {
    if (this.#skips > 0) {
      this.#skips--;
      return found;
    }
    pause(Math.min(MAX_PAUSES, this.#capacity >> 2));
    const after = this.count();
    const hasPaid = after - found >= gain;
    this.penalty = hasPaid ? 0 : Math.min(2 * this.penalty + 1, MAX_SKIPS);
    this.#skips = this.penalty;
    return after;
  }
}

/**
 * For a side that need not count. It looks when the last gap is used up, and
 * pauses a few times if that pays, as a peer that sends messages is slow.
 */
export class TickingSpacing extends Spacing {
  readonly #gap: number;
  #ticks = MIN_TICKS;

  constructor(capacity: number, count: () => number) {
    super(capacity, count);
    this.#gap = Math.min(GAP, capacity >> 3);
  }

  /** Call before each attempt. */
  tick(): void {
    this.#ticks--;
    if (this.#ticks < 0) this.#ticks = Math.max(MIN_TICKS, this.#widen());
  }

  #widen(): number {
    let found = this.count();
    for (let tries = 0; found < this.#gap && tries < MAX_TRIES; tries++) {
      found = this.tryPause(found, SLOW_GAIN);
      if (this.penalty > 0) break;
    }
    return found;
  }
}
