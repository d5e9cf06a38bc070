// Where the packets lie that are too long for a cell: in chains of equal
// chunks, over a buffer that grows with the largest backlog.
//
//   cell:  [ −4 | words in the packet | first chunk | last chunk ]
//                                           │
//                                           ▼
//                                        [ 512 B ] ──▶ [ 512 B ] ──▶ [ 512 B ]
//
// Invariant: a chain is free, or in one thread's hand, or belongs to the one
// queued cell that names it. Only a thread that has it in hand writes to it.
//
// A tally of the chunks in use rises after a take and falls before a give. So it
// is never too high, and can refuse a packet without a walk of the free list.

import { ChainList } from "./_chain_list.ts";
import { ceilingOf, MAX_BYTES, type Memory, wordsUpTo } from "./_memory.ts";

/** A pointer starts with its length as a packet does, but negated. */
export const POINTER_WORDS = 4;
const COUNT = 1;
const FIRST = 2;
const LAST = 3;
export const MAX_BYTE_CAPACITY = 4_294_967_296;

const CHUNK_BYTES = 512;
const CHUNK_WORDS = 128;
const USUAL_BYTE_CAPACITY = 1_073_741_824;
const MIN_BYTES = 65_536;
/** Items that threads may have in hand, beside the queued ones. */
const IN_HAND = 64;

/** The most packets of a structure, and the most bytes of each. */
export interface Load {
  count: number;
  bytesEach: number;
  /** Whether the user chose that size. */
  isBounded: boolean;
}

/** The words of the packet that a pointer names. */
export function wordsAt(cell: Int32Array): number {
  return cell[COUNT]!;
}

export function chunksOf(words: number): number {
  return Math.ceil(words / CHUNK_WORDS);
}

function inChunks(bytes: number): number {
  return CHUNK_BYTES * Math.ceil(bytes / CHUNK_BYTES);
}

/** Reserves no more than could ever be used. */
function defaultBytes({ count, bytesEach, isBounded }: Load): number {
  // What would fit in one buffer of whole cells can always fill up.
  const mustFill = isBounded && count * bytesEach <= MAX_BYTES;
  const toFill = mustFill ? (count + 3) * inChunks(bytesEach) : 0;
  // Twice, as a stack can fill while `clear` has a full one in hand.
  const useful = (2 * count + IN_HAND) * inChunks(bytesEach);
  return Math.min(
    Math.max(USUAL_BYTE_CAPACITY, toFill),
    useful,
    MAX_BYTE_CAPACITY,
  );
}

export class Chunks {
  /** The bytes of all chunks. */
  readonly capacity: number;
  /** The bytes that each packet can have, with all in use. */
  readonly share: number;
  readonly #buffer: SharedArrayBuffer;
  readonly #free: ChainList;
  readonly #cell = Int32Array.of(-POINTER_WORDS, 0, 0, 0);
  #words: Int32Array;

  /** Without a `byteCapacity`, it makes do with less address space. */
  constructor(memory: Memory, load: Load, byteCapacity: number | undefined) {
    const bytes = byteCapacity ? inChunks(byteCapacity) : defaultBytes(load);
    const least = byteCapacity ? bytes : Math.min(bytes, MIN_BYTES);
    this.#buffer = memory.largest(bytes, least);
    const count = Math.floor(ceilingOf(this.#buffer) / CHUNK_BYTES);
    this.capacity = count * CHUNK_BYTES;
    this.share = Math.floor(count / (load.count + IN_HAND)) * CHUNK_BYTES;
    this.#free = new ChainList(memory, count);
    this.#words = wordsUpTo(this.#buffer, 0);
  }

  /** Copies a packet into a new chain. Returns its cell, if there was room. */
  store(packet: Int32Array): Int32Array | undefined {
    if (this.lacking(packet[0]!) > 0) return undefined;
    const cell = this.#cell;
    cell[COUNT] = packet[0]!;
    cell[FIRST] = this.#free.take(chunksOf(packet[0]!));
    cell[LAST] = this.#free.last;
    if (cell[FIRST] === 0) return undefined;
    this.#free.top.addToTally(chunksOf(packet[0]!));
    try {
      this.#copy(cell[FIRST], cell[COUNT], packet, "into chunks");
    } catch (error) {
      // The buffer could not grow.
      this.free(cell);
      throw error;
    }
    return cell;
  }

  /**
   * Copies the packet that `cell` names. Unless the caller has the chain in
   * hand, the copy may be junk, and counts only if the item is still queued.
   */
  load(cell: Int32Array, into: Int32Array): void {
    const count = cell[COUNT]!;
    this.#copy(cell[FIRST]!, count, into, "out of chunks");
    into[0] = count;
  }

  /** At least so many chunks are missing for a packet of `words`. */
  lacking(words: number): number {
    const { count, top } = this.#free;
    return Math.max(0, chunksOf(words) - (count - top.tally));
  }

  free(cell: Int32Array): void {
    this.#free.top.addToTally(-chunksOf(cell[COUNT]!));
    this.#free.give(cell[FIRST]!, cell[LAST]!);
  }

  /** Neighbouring chunks are copied as one run. */
  #copy(
    chunk: number,
    count: number,
    packet: Int32Array,
    direction: "into chunks" | "out of chunks",
  ): void {
    const isIn = direction === "into chunks";
    const free = this.#free;
    for (let done = 0; done < count && chunk > 0 && chunk <= free.count;) {
      const start = (chunk - 1) * CHUNK_WORDS;
      const run = free.neighboursAfter(chunk, chunksOf(count - done) - 1);
      const length = Math.min((run + 1) * CHUNK_WORDS, count - done);
      chunk = free.next(chunk + run);
      if (start + length > this.#words.length) {
        // Junk must not make the buffer grow.
        if (!isIn && 4 * (start + length) > this.#buffer.byteLength) return;
        this.#words = wordsUpTo(this.#buffer, start + length);
      }
      if (isIn) this.#words.set(packet.subarray(done, done + length), start);
      else packet.set(this.#words.subarray(start, start + length), done);
      done += length;
    }
  }
}
