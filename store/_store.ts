import type { Scalars } from "../codec/_scalar.ts";
import { type Block, keep, type Raw } from "./_cells.ts";

/** How often a look at a moving structure starts over for a better answer. */
export const MAX_TRIES = 16;

/**
 * A concurrent algorithm over encoded items. It runs no user code. A `Raw` that
 * it returns is good until the next call.
 *
 * @internal
 */
export interface Store {
  size(): number;
  isFull(): boolean;
  /** False when full or closed. */
  offer(raw: Raw): boolean;
  offerMany(block: Block, start: number, end: number): number;
  poll(): Raw | undefined;
  pollMany(target: Scalars, start: number, end: number): number;
  /** Discards all but the newest item, and takes that. */
  pollLatest(discard?: (raw: Raw) => void): Raw | undefined;
  peek(): Raw | undefined;
  /** Identifies the item that the last `peek` returned. */
  ticket(): number;
  /** Takes that item, unless it is no longer the next. */
  remove(ticket: number): boolean;
  /** `copy` runs on each item before the check that it is still there. */
  snapshot(copy?: (raw: Raw) => Raw): Raw[];
  /** No `offer` succeeds after this has returned. */
  close(): void;
  isClosed(): boolean;
  recover(): void;
}

/** What `force` did, where it evicted nothing. */
export const ADDED = true;
export const REFUSED = false;

/** The way into a store that makes room by itself. */
export interface Evicting {
  /**
   * Adds an item, and returns the first that it evicted. It refuses when closed,
   * or when other threads have all the room in hand.
   */
  force(raw: Raw): Raw | boolean;
  evictedCount(): number;
  /** Whether one more item like the last long one would evict for its bytes. */
  isShortOfBytes(): boolean;
}

export interface Backing {
  readonly store: Store;
  readonly evicting?: Evicting;
}

// Batches, for the stores that move one item at a time.

export function offerEach(
  store: Store,
  block: Block,
  start: number,
  end: number,
): number {
  let at = start;
  while (at < end && store.offer(block[at]!)) at++;
  return at - start;
}

export function pollEach(
  store: Store,
  target: Scalars,
  start: number,
  end: number,
): number {
  let at = start;
  for (let raw; at < end && (raw = store.poll()) !== undefined; at++) {
    target[at] = raw as number;
  }
  return at - start;
}

export function pollToLatest(
  store: Store,
  discard: ((raw: Raw) => void) | undefined,
): Raw | undefined {
  let latest: Raw | undefined;
  for (let left = store.size(); left > 0; left--) {
    const raw = store.poll();
    if (raw === undefined) break;
    if (latest !== undefined) discard?.(latest);
    latest = keep(raw);
  }
  return latest;
}
