import type { Format } from "../codec/_format.ts";
import type { Packet } from "../codec/_packet.ts";
import {
  FLOAT32,
  FLOAT64,
  INT16,
  INT32,
  INT8,
  Scalar,
  type Scalars,
  type ScalarsConstructor,
  UINT16,
  UINT32,
  UINT8,
} from "../codec/_scalar.ts";
import type { Plan } from "./_store.ts";

/** An encoded item: a scalar, or the words of a packet. */
export type Raw = number | bigint | Int32Array;
/** Several encoded items. */
export type Block = Scalars | Int32Array[];

const PACKET = -1;
/** Below this, a loop copies faster than a view and a `set`. */
const SHORT = 24;
const VIEW_SLOTS = 64;
const CACHE_LINE = 64;
const WARM_LINES = 64;

/** The bytes that one item takes in shared memory. */
export function cellBytes(format: Format<unknown>): number {
  if (format instanceof Scalar) return format.maxBytes;
  return 8 + 4 * Math.ceil(format.maxBytes / 4);
}

/** Cells beyond the capacity, which stand in for those of stalled threads. */
export function spareCells(format: Format<unknown>): number {
  return Math.max(3, Math.min(1024, Math.floor(65536 / cellBytes(format))));
}

/**
 * An array of encoded items in shared memory. It runs no user code, and a read
 * may race with a write: the caller finds that out and drops the result.
 *
 *   cell:  [ scalar ]   or   [ junk, for `warm` | packet ]
 */
export class Cells {
  readonly buffer: SharedArrayBuffer;
  readonly bytesEach: number;
  /** Whether `warm` is harmless to cells that hold items. */
  readonly hasJunk: boolean;
  /** How many cells are worth warming at a time. */
  readonly warmRun: number;
  readonly #type: number;
  readonly #ArrayType: ScalarsConstructor;
  /** Elements of `#array` in a cell. */
  readonly #stride: number;
  #array: Scalars;
  #bytes: Uint8Array;
  readonly #inbox: Packet;
  #room: Scalars | undefined = undefined;
  #scratch: Scalars | undefined = undefined;
  /** Views that block copies used lately. A new one costs more than a copy. */
  #views: { cell: number; count: number; view: Scalars }[] = [];

  constructor(
    { memory, format, inbox }: Plan,
    count: number,
    isGrowable = false,
  ) {
    this.#inbox = inbox;
    const isScalar = format instanceof Scalar;
    this.bytesEach = cellBytes(format);
    this.buffer = memory.buffer(count * this.bytesEach, isGrowable);
    this.hasJunk = !isScalar;
    this.warmRun = WARM_LINES * (isScalar ? CACHE_LINE / this.bytesEach : 1);
    this.#type = isScalar ? format.type : PACKET;
    this.#ArrayType = isScalar
      ? format.ArrayType
      : Int32Array as unknown as ScalarsConstructor;
    this.#stride = isScalar ? 1 : this.bytesEach / 4;
    this.#array = this.#view();
    this.#bytes = new Uint8Array(this.buffer, 0, this.buffer.byteLength);
  }

  /** Follows a buffer that has grown, if `count` cells are not in sight. */
  reach(count: number): void {
    if (count * this.#stride <= this.#array.length) return;
    this.#array = this.#view();
    this.#bytes = new Uint8Array(this.buffer, 0, this.buffer.byteLength);
    this.#views = [];
  }

  // The branches below look alike on purpose. Each is an access site of its
  // own, which sees one kind of array however many codecs a program uses.

  write(cell: number, raw: Raw): void {
    if (this.#type === INT32) this.#array[cell] = raw as number;
    else this.#writeOther(cell, raw as number);
  }

  read(cell: number): Raw {
    return this.#type === INT32 ? this.#array[cell]! : this.#readOther(cell);
  }

  #writeOther(cell: number, raw: number): void {
    const type = this.#type;
    if (type === FLOAT32) this.#array[cell] = raw;
    else if (type === FLOAT64) this.#array[cell] = raw;
    else if (type === PACKET) this.#writePacket(cell, raw as Raw as Int32Array);
    else if (type === UINT32) this.#array[cell] = raw;
    else if (type === INT16 || type === UINT16) this.#array[cell] = raw;
    else if (type === INT8 || type === UINT8) this.#array[cell] = raw;
    else this.#array[cell] = raw;
  }

  #readOther(cell: number): Raw {
    const type = this.#type;
    if (type === FLOAT32) return this.#array[cell]!;
    if (type === FLOAT64) return this.#array[cell]!;
    if (type === PACKET) return this.#readPacket(cell);
    if (type === UINT32) return this.#array[cell]!;
    if (type === INT16 || type === UINT16) return this.#array[cell]!;
    if (type === INT8 || type === UINT8) return this.#array[cell]!;
    return this.#array[cell]!;
  }

  #writePacket(cell: number, words: Int32Array): void {
    const array = this.#array as unknown as Int32Array;
    const start = cell * this.#stride + 1;
    const count = words[0]!;
    if (count > 4 * SHORT) array.set(words.subarray(0, count), start);
    else for (let i = 0; i < count; i++) array[start + i] = words[i]!;
  }

  #readPacket(cell: number): Int32Array {
    const array = this.#array as unknown as Int32Array;
    const start = cell * this.#stride + 1;
    // A racing write can leave any number here.
    const count = Math.max(1, Math.min(array[start]!, this.#stride - 1));
    this.#inbox.reserve(4 * count);
    const copy = this.#inbox.words;
    if (count > 4 * SHORT) copy.set(array.subarray(start, start + count));
    else for (let i = 1; i < count; i++) copy[i] = array[start + i]!;
    copy[0] = count;
    return copy;
  }

  /**
   * Writes junk to the cache lines of cells that are about to be written. The
   * CPU then fetches them all at once, and not one by one, each stalling the
   * next atomic operation. Scalar cells must belong to the caller.
   */
  warm(cell: number, count: number): void {
    const end = (cell + count) * this.bytesEach;
    const step = this.hasJunk ? this.bytesEach : CACHE_LINE;
    for (let at = cell * this.bytesEach; at < end; at += step) {
      this.#bytes[at] = 0;
    }
  }

  /** Copies `count` items, from `block[from]` on, into adjacent cells. */
  writeRun(cell: number, block: Block, from: number, count: number): void {
    if (count < SHORT || Array.isArray(block)) {
      for (let i = 0; i < count; i++) this.write(cell + i, block[from + i]!);
    } else {
      const isWhole = count === block.length;
      this.#array.set(
        isWhole ? block : block.subarray(from, from + count),
        cell,
      );
    }
  }

  /** Copies `count` adjacent cells to `block[to]` and on. */
  readRun(cell: number, block: Block, to: number, count: number): void {
    if (Array.isArray(block)) {
      for (let i = 0; i < count; i++) {
        block[to + i] = keep(this.read(cell + i)) as Int32Array;
      }
    } else if (count < SHORT) {
      for (let i = 0; i < count; i++) {
        block[to + i] = this.read(cell + i) as number;
      }
    } else block.set(this.#viewOf(cell, count), to);
  }

  /** Private room for exactly `count` scalars, until the next call. */
  scratch(count: number): Scalars {
    if (this.#scratch?.length === count) return this.#scratch;
    if (this.#room === undefined || this.#room.length < count) {
      this.#room = new this.#ArrayType(2 * count);
    }
    return this.#scratch = this.#room.subarray(0, count);
  }

  #viewOf(cell: number, count: number): Scalars {
    const slot = (cell / count) & (VIEW_SLOTS - 1);
    const known = this.#views[slot];
    if (known?.cell === cell && known.count === count) return known.view;
    const view = this.#array.subarray(cell, cell + count);
    this.#views[slot] = { cell, count, view };
    return view;
  }

  /** Of fixed length: views that track a growing buffer are slow. */
  #view(): Scalars {
    const length = this.buffer.byteLength / this.#ArrayType.BYTES_PER_ELEMENT;
    return new this.#ArrayType(this.buffer, 0, length);
  }
}

/** A copy that outlives the next encode or read. */
export function keep(raw: Raw): Raw {
  return typeof raw === "object" ? raw.slice(0, raw[0]) : raw;
}
