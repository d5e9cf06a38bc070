import {
  capacityOf,
  checkOptions,
  MAX_BYTES,
  Memory,
  reopen,
} from "../atomic/_memory.ts";
import { type Format, formatOf } from "../codec/_format.ts";
import { Packet } from "../codec/_packet.ts";
import { Scalar } from "../codec/_scalar.ts";
import type { Codec } from "../codec/types.ts";
import { checkSize } from "../internal/_check.ts";
import type { Handle } from "../internal/types.ts";
import { CELL_BYTES } from "./_cells.ts";
import { CHUNK_BYTES, Chunks } from "./_chunks.ts";

const USUAL_BYTE_CAPACITY = 2 ** 30;
const MAX_BYTE_CAPACITY = 2 ** 32;
/** Items that threads may have in hand, beside the queued ones. */
const IN_HAND = 64;

/**
 * What a store is built from.
 *
 * @internal
 */
export interface Plan<T = unknown> {
  readonly memory: Memory;
  readonly format: Format<T>;
  readonly capacity: number;
  readonly cellBytes: number;
  /** Where items lie that are longer than a cell, if there can be any. */
  readonly chunks: Chunks | undefined;
  /** Where this object copies a packet out of shared memory. */
  readonly inbox: Packet;
  /** Called when an item that did not get in has given its bytes back. */
  onFreed?: () => void;
}

/** The bytes of a cell that holds any item whole. */
export function wholeCellBytes(format: Format<unknown>): number {
  if (format instanceof Scalar) return format.maxBytes;
  return 8 + 4 * Math.ceil(format.maxBytes / 4);
}

function inChunks(bytes: number): number {
  return CHUNK_BYTES * Math.ceil(bytes / CHUNK_BYTES);
}

/** Reserves no more than could ever be used. */
function defaultByteCapacity(format: Format<unknown>, count: number): number {
  const whole = wholeCellBytes(format);
  // What would fit in one buffer of whole cells can always fill up.
  const mustFill = format.isBounded && count * whole <= MAX_BYTES;
  const toFill = mustFill ? (count + 3) * inChunks(whole) : 0;
  // Twice, as a stack can fill while `clear` has a full one in hand.
  const useful = (2 * count + IN_HAND) * inChunks(whole);
  return Math.min(
    Math.max(USUAL_BYTE_CAPACITY, toFill),
    useful,
    MAX_BYTE_CAPACITY,
  );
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
  const bytes = isDefault ? defaultByteCapacity(format, capacity) : inChunks(
    checkSize(action, "byteCapacity", byteCapacity, MAX_BYTE_CAPACITY),
  );
  const memory = new Memory(options, {
    structure,
    instead,
    codec: format.name,
    settings: {
      capacity,
      ...extra.settings,
      ...!isDefault && { byteCapacity },
    },
  });
  const whole = wholeCellBytes(format);
  const isWhole = whole <= CELL_BYTES ||
    (extra.isFlat && format.isBounded && isDefault);
  return {
    memory,
    format,
    capacity,
    cellBytes: isWhole ? whole : CELL_BYTES,
    chunks: isWhole ? undefined : new Chunks(memory, bytes, isDefault),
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
