import { MAX_BUFFER_BYTES } from "../atomic/_chunk_allocator.ts";
import type { Chunks } from "../atomic/_chunks.ts";
import { Memory, reopen } from "../atomic/_memory.ts";
import { type Format, formatOf, type PacketFormat } from "../codec/_format.ts";
import { Packet } from "../codec/_packet.ts";
import { Scalar } from "../codec/_scalar.ts";
import type { Codec } from "../codec/types.ts";
import { capacityOf, checkOptions, checkSize } from "../internal/_check.ts";
import type { Handle } from "../internal/types.ts";
import { Cells, type Raw } from "./_cells.ts";

/** The least bytes of a cell, where longer items can overflow. */
export const CELL_BYTES = 256;

/**
 * Up to 21 cache lines, within about 4 MiB for the whole capacity. To leave its
 * cell costs an ordinary record as much as the codec does.
 */
function roomyCellBytes(capacity: number): number {
  return Math.max(CELL_BYTES, 64 * Math.min(21, Math.floor(65_536 / capacity)));
}

export function isLong(plan: Plan, raw: Raw): raw is Int32Array {
  return typeof raw === "object" && raw[0]! > plan.cellWords;
}

/** What a store is built from. */
export interface Plan<T = unknown> {
  readonly memory: Memory;
  readonly format: Format<T>;
  readonly capacity: number;
  readonly cellBytes: number;
  /** The words of the longest packet that lies in a cell. */
  readonly cellWords: number;
  /**
   * Reserves room for longer items, if there can be any. Call it last, as it
   * makes do with the address space that is left.
   */
  readonly newChunks: (() => Chunks) | undefined;
  /** The most bytes of an item that is too long for its cell. */
  maxBytes: number;
  /** A full queue of items this long fits, so a codec may spend that on speed. */
  spareBytes: number;
  /** Where this object copies a packet out of shared memory. */
  readonly inbox: Packet;
  /** The calls that wait, in a queue where they can. */
  waiters?: {
    /** Lets the waiting producers of this object go first. False if some are left. */
    makeWay(): boolean;
    /** False while a waiting item has priority for free bytes. */
    mayTakeBytes(): boolean;
    /** Called when a batch has gone in. */
    onAdded(): void;
    /** Called when a producer no longer has a long item's bytes in hand. */
    onFreed(): void;
  };
}

/** Reserves a buffer of `count` cells. Scalars are few bytes, and faster in a fixed one. */
export function cellsFor(plan: Plan, count: number): Cells {
  const { memory, format, cellBytes } = plan;
  const buffer = format instanceof Scalar
    ? memory.buffer(count * cellBytes)
    : memory.sparseBuffer(count * cellBytes);
  return new Cells(plan, buffer, 0, count);
}

/** The bytes of a cell that holds any item whole. */
export function wholeCellBytes(format: Format<unknown>): number {
  if (format instanceof Scalar) return format.maxBytes;
  return 8 + 4 * Math.ceil(format.maxBytes / 4);
}

/** Checks the options of a structure that has a codec. */
export function planOf<T>(
  structure: string,
  instead: string,
  options: {
    capacity?: number | undefined;
    byteCapacity?: number | undefined;
    codec?: Codec<T> | undefined;
  },
  extra: {
    settings?: Record<string, string>;
    defaultCapacity?: ((format: Format<T>) => number) | undefined;
    defaultCodec?: Codec<T>;
    /** Keeps items of a bounded size in their cells, and so never grows. */
    isFlat?: boolean;
  } = {},
): Plan<T> {
  const action = `create ${structure}`;
  checkOptions(structure, options);
  const { byteCapacity, codec = extra.defaultCodec } = options;
  const format = formatOf(action, codec!);
  const fallback = extra.defaultCapacity?.(format);
  const capacity = capacityOf(structure, options, fallback);
  const isDefault = byteCapacity === undefined;
  if (!isDefault) {
    checkSize(action, "byteCapacity", byteCapacity, MAX_BUFFER_BYTES);
  }
  const settings = { capacity, ...extra.settings };
  const memory = new Memory(options, {
    structure,
    instead,
    codec: format.name,
    settings: isDefault ? settings : { ...settings, byteCapacity },
  });
  const whole = wholeCellBytes(format);
  const { isBounded } = format;
  const cellBytes = roomyCellBytes(capacity);
  const isWhole = whole <= cellBytes ||
    (extra.isFlat && isBounded && isDefault);
  const load = { count: capacity, bytesEach: whole, isBounded };
  const { Chunks } = format as PacketFormat<T>;
  return {
    memory,
    format,
    capacity,
    cellBytes: isWhole ? whole : cellBytes,
    cellWords: isWhole ? Infinity : cellBytes / 4,
    newChunks: isWhole
      ? undefined
      : () => new Chunks(memory, load, byteCapacity),
    maxBytes: Infinity,
    spareBytes: 0,
    inbox: new Packet(),
  };
}

/** The options with which a constructor opens an existing structure. */
export function reopenWith<T>(
  structure: string,
  handle: Handle,
  codec: Codec<T>,
): { capacity: number; codec: Codec<T> } {
  return reopen(structure, handle, formatOf(`attach ${structure}`, codec));
}
