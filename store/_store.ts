import { capacityOf, checkOptions, Memory, reopen } from "../atomic/_memory.ts";
import type { Handle } from "../internal/types.ts";
import type { Block, Raw } from "./_cells.ts";
import { type Format, formatOf } from "../codec/_format.ts";
import { Packet } from "../codec/_packet.ts";
import type { Scalars } from "../codec/_scalar.ts";
import type { Codec } from "../codec/types.ts";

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
  pollLatest(): Raw | undefined;
  peek(): Raw | undefined;
  /** Identifies the item that the last `peek` returned. */
  ticket(): number;
  /** Takes that item, unless it is no longer the next. */
  remove(ticket: number): boolean;
  snapshot(): Raw[];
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
  /** Adds an item, unless the store is closed. Returns what it evicted. */
  force(raw: Raw): Raw | boolean;
  evictedCount(): number;
}

export interface Backing {
  readonly store: Store;
  readonly evicting?: Evicting;
}

/**
 * What a store is built from.
 *
 * @internal
 */
export interface Plan<T = unknown> {
  readonly memory: Memory;
  readonly format: Format<T>;
  readonly capacity: number;
  /** Where this object copies a packet out of its cell. */
  readonly inbox: Packet;
  /** Called when an item that did not get in has given its bytes back. */
  onFreed?: () => void;
}

/** Checks the options of a structure that has a codec. */
export function planOf<T>(
  structure: string,
  instead: string,
  options: { capacity?: number | undefined; codec: Codec<T> },
  extra: {
    settings?: Record<string, string>;
    defaultCapacity?: ((format: Format<T>) => number) | undefined;
  } = {},
): Plan<T> {
  checkOptions(structure, options);
  const format = formatOf(`create ${structure}`, options.codec);
  const fallback = extra.defaultCapacity?.(format);
  const capacity = capacityOf(structure, options, fallback);
  const memory = new Memory(options, {
    structure,
    instead,
    codec: format.name,
    settings: { capacity, ...extra.settings },
  });
  return { memory, format, capacity, inbox: new Packet() };
}

/** The options with which a constructor opens an existing structure. */
export function reopenWith<T>(
  structure: string,
  handle: Handle,
  codec: Codec<T>,
): { capacity: number; codec: Codec<T> } {
  return reopen(structure, handle, formatOf(`attach ${structure}`, codec));
}
