import type { Scalars } from "../codec/_scalar.ts";
import { type Block, keep, type Raw } from "./_cells.ts";

/** How often a look at a moving structure starts over for a better answer. */
export const MAX_TRIES = 16;

/**
 * A concurrent algorithm over encoded items. It runs no user code. A `Raw` that
 * it returns is good until the next call.
 */
export abstract class Store {
  abstract size(): number;
  abstract isFull(): boolean;
  /** False when full or closed. */
  abstract offer(raw: Raw): boolean;
  abstract poll(): Raw | undefined;
  abstract peek(): Raw | undefined;
  /** Identifies the item that the last `peek` returned. */
  abstract ticket(): number;
  /** Takes that item, unless it is no longer the next. */
  abstract remove(ticket: number): boolean;
  /** `copy` runs on each item before the check that it is still there. */
  abstract snapshot(copy?: (raw: Raw) => Raw): Raw[];
  /** No `offer` succeeds after this has returned. */
  abstract close(): void;
  abstract isClosed(): boolean;

  offerMany(block: Block, start: number, end: number): number {
    let at = start;
    while (at < end && this.offer(block[at]!)) at++;
    return at - start;
  }

  pollMany(target: Scalars, start: number, end: number): number {
    let at = start;
    for (; at < end; at++) {
      const raw = this.poll();
      if (raw === undefined) break;
      target[at] = raw as number;
    }
    return at - start;
  }

  /** Discards all but the newest item, and takes that. */
  pollLatest(discard?: (raw: Raw) => void): Raw | undefined {
    let latest: Raw | undefined;
    for (let left = this.size(); left > 0; left--) {
      const raw = this.poll();
      if (raw === undefined) break;
      if (latest !== undefined) discard?.(latest);
      latest = keep(raw);
    }
    return latest;
  }

  /** Where no thread ever waits for another, there is nothing to repair. */
  recover(): void {}
}

/** What adding an item does if there is no room, in a ring that can evict. */
export type Eviction = "may evict" | "never evict";

/** What became of an item that was to be added, where it evicted nothing. */
export const ADDED = true;
export const REFUSED = false;
