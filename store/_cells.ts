import type { Format } from "../codec/_format.ts";
import type { Packet } from "../codec/_packet.ts";
import type { Scalars } from "../codec/_scalar.ts";
import * as Type from "../codec/_scalar.ts";

/** An encoded item: a scalar, or the words of a packet. */
export type Raw = number | bigint | Int32Array;
/** Several encoded items. */
export type Block = Scalars | Int32Array[];

const PACKET = -1;
/** Below these, a loop copies faster than a view and a `set`. */
const SHORT = 24;
const SHORT_PACKET = 64;
const VIEW_SLOTS = 64;
const CACHE_LINE = 64;
const WARM_LINES = 64;

/** Whether a cell holds, in place of a packet, where that lies. */
export function isPointer(raw: Raw | undefined): raw is Int32Array {
  return typeof raw === "object" && raw[0]! < 0;
}

/**
 * An array of encoded items in shared memory. It runs no user code, and a read
 * may race with a write: the caller finds that out and drops the result.
 *
 *   cell:  [ scalar ]   or   [ packet ]   or   [ pointer to a packet ]
 */
export class Cells {
  readonly bytesEach: number;
  /** How many cells are worth warming at a time. */
  readonly warmRun: number;
  readonly #type: number;
  /** Elements of `#array` in a cell. */
  readonly #stride: number;
  readonly #array: Scalars;
  readonly #bytes: Uint8Array;
  readonly #inbox: Packet;
  /** Views that block copies used lately. A new one costs more than a copy. */
  readonly #views: { cell: number; count: number; view: Scalars }[] = [];

  constructor(
    plan: { format: Format<unknown>; cellBytes: number; inbox: Packet },
    buffer: SharedArrayBuffer,
    byteOffset: number,
    count: number,
  ) {
    const { format, cellBytes } = plan;
    const isScalar = format instanceof Type.Scalar;
    const ArrayType = isScalar
      ? format.ArrayType
      : Int32Array as unknown as Type.ScalarsConstructor;
    this.#inbox = plan.inbox;
    this.bytesEach = cellBytes;
    this.warmRun = WARM_LINES * (isScalar ? CACHE_LINE / cellBytes : 1);
    this.#type = isScalar ? format.type : PACKET;
    this.#stride = isScalar ? 1 : cellBytes / 4;
    this.#array = new ArrayType(buffer, byteOffset, count * this.#stride);
    this.#bytes = new Uint8Array(buffer, byteOffset, count * cellBytes);
  }

  // The branches below look alike on purpose. Each is an access site of its
  // own, which sees one kind of array however many codecs a program uses.

  write(cell: number, raw: Raw): void {
    if (this.#type === Type.INT32) this.#array[cell] = raw as number;
    else this.#writeOther(cell, raw as number);
  }

  read(cell: number): Raw {
    return this.#type === Type.INT32
      ? this.#array[cell]!
      : this.#readOther(cell);
  }

  #writeOther(cell: number, raw: number): void {
    const type = this.#type;
    if (type === Type.FLOAT32) this.#array[cell] = raw;
    else if (type === Type.FLOAT64) this.#array[cell] = raw;
    else if (type === PACKET) this.#writePacket(cell, raw as Raw as Int32Array);
    else if (type === Type.UINT32) this.#array[cell] = raw;
    else if (type === Type.INT16 || type === Type.UINT16) {
      this.#array[cell] = raw;
    } else if (type === Type.INT8 || type === Type.UINT8) {
      this.#array[cell] = raw;
    } else this.#array[cell] = raw;
  }

  #readOther(cell: number): Raw {
    const type = this.#type;
    if (type === Type.FLOAT32) return this.#array[cell]!;
    if (type === Type.FLOAT64) return this.#array[cell]!;
    if (type === PACKET) return this.#readPacket(cell);
    if (type === Type.UINT32) return this.#array[cell]!;
    if (type === Type.INT16 || type === Type.UINT16) return this.#array[cell]!;
    if (type === Type.INT8 || type === Type.UINT8) return this.#array[cell]!;
    return this.#array[cell]!;
  }

  #writePacket(cell: number, words: Int32Array): void {
    const array = this.#array as unknown as Int32Array;
    const start = cell * this.#stride;
    const count = Math.abs(words[0]!);
    if (count > SHORT_PACKET) array.set(words.subarray(0, count), start);
    else for (let i = 0; i < count; i++) array[start + i] = words[i]!;
  }

  #readPacket(cell: number): Int32Array {
    const array = this.#array as unknown as Int32Array;
    const start = cell * this.#stride;
    const length = array[start]!;
    const count = Math.min(Math.abs(length), this.#stride);
    this.#inbox.reserve(4 * count);
    const copy = this.#inbox.words;
    if (count > SHORT_PACKET) copy.set(array.subarray(start, start + count));
    else for (let i = 1; i < count; i++) copy[i] = array[start + i]!;
    copy[0] = length;
    return copy;
  }

  /**
   * Writes junk to the cache lines of cells that are about to be written. The
   * CPU then fetches them all at once, and not one by one, each stalling the
   * next atomic operation. The cells must belong to the caller.
   */
  warm(cell: number, count: number): void {
    const end = (cell + count) * this.bytesEach;
    const step = this.#type === PACKET ? this.bytesEach : CACHE_LINE;
    for (let at = cell * this.bytesEach; at < end; at += step) {
      this.#bytes[at] = 0;
    }
  }

  /** Copies `count` items, from `block[from]` on, into adjacent cells. */
  writeRun(cell: number, block: Block, from: number, count: number): void {
    if (count < SHORT || Array.isArray(block)) {
      for (let i = 0; i < count; i++) this.write(cell + i, block[from + i]!);
    } else if (count === block.length) this.#array.set(block, cell);
    else this.#array.set(block.subarray(from, from + count), cell);
  }

  /** Copies `count` adjacent scalars to `block[to]` and on. */
  readRun(cell: number, block: Scalars, to: number, count: number): void {
    if (count < SHORT) {
      for (let i = 0; i < count; i++) {
        block[to + i] = this.read(cell + i) as number;
      }
    } else block.set(this.#viewOf(cell, count), to);
  }

  #viewOf(cell: number, count: number): Scalars {
    const slot = (cell / count) & (VIEW_SLOTS - 1);
    const known = this.#views[slot];
    if (known?.cell === cell && known.count === count) return known.view;
    const view = this.#array.subarray(cell, cell + count);
    this.#views[slot] = { cell, count, view };
    return view;
  }
}

/** A copy that outlives the next encode or read. */
export function keep(raw: Raw): Raw {
  return typeof raw === "object" ? raw.slice(0, Math.abs(raw[0]!)) : raw;
}
