// Where the packets lie that are too long for a cell: in chains of equal
// chunks, over a buffer that grows with the largest backlog.
//
//   cell:  [ −3 | words in the packet | first run ]
//                                           │
//                                           ▼
//                               [ 512 B | 512 B | 512 B ] ──▶ [ 512 B ]
//
// Invariant: a chain is free, or in one thread's hand, or belongs to the one
// queued cell that names it. Only a thread that has it in hand writes to it.

import {
  CHUNK_BYTES,
  CHUNK_WORDS,
  ChunkAllocator,
  lengthOf,
  MAX_BUFFER_BYTES,
  NO_RUN,
  startOf,
} from "./_chunk_allocator.ts";
import { MAX_BYTES, type Memory } from "./_memory.ts";

/** A pointer starts with its length as a packet does, but negated. */
export const POINTER_WORDS = 3;
const COUNT = 1;
const FIRST = 2;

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
    MAX_BUFFER_BYTES,
  );
}

export class Chunks {
  /** The bytes of all chunks. */
  readonly capacity: number;
  /** The bytes that each packet can have, with all in use. */
  readonly share: number;
  readonly #allocator: ChunkAllocator;
  readonly #cell = Int32Array.of(-POINTER_WORDS, 0, 0);

  /** Without a `byteCapacity`, it makes do with less address space. */
  constructor(memory: Memory, load: Load, byteCapacity: number | undefined) {
    const bytes = byteCapacity ? inChunks(byteCapacity) : defaultBytes(load);
    const least = byteCapacity ? bytes : Math.min(bytes, MIN_BYTES);
    this.#allocator = new ChunkAllocator(
      memory,
      bytes / CHUNK_BYTES,
      least / CHUNK_BYTES,
    );
    const { count } = this.#allocator;
    this.capacity = count * CHUNK_BYTES;
    this.share = Math.floor(count / (load.count + IN_HAND)) * CHUNK_BYTES;
  }

  /** Copies a packet into a new chain. Returns its cell, if there was room. */
  store(packet: Int32Array): Int32Array | undefined {
    const count = packet[0]!;
    const first = this.#allocator.take(chunksOf(count));
    if (first === NO_RUN) return undefined;
    this.#copy(first, count, packet, "into chunks");
    this.#cell[COUNT] = count;
    this.#cell[FIRST] = first;
    return this.#cell;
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

  /** So many chunks are missing for a packet of `words`. */
  lacking(words: number): number {
    return Math.max(0, chunksOf(words) - this.#allocator.free);
  }

  free(cell: Int32Array): void {
    this.#allocator.give(cell[FIRST]!, chunksOf(cell[COUNT]!));
  }

  /** Runs that are neighbours are copied as one. */
  #copy(
    run: number,
    count: number,
    packet: Int32Array,
    direction: "into chunks" | "out of chunks",
  ): void {
    const allocator = this.#allocator;
    for (let done = 0; done < count;) {
      const start = startOf(run);
      let length = 0;
      do {
        if (!allocator.covers(run)) return;
        length = Math.min(length + lengthOf(run) * CHUNK_WORDS, count - done);
        if (done + length === count) break;
        run = allocator.next(run);
      } while (startOf(run) === start + length);
      const { words } = allocator;
      if (direction === "into chunks") {
        words.set(packet.subarray(done, done + length), start);
      } else packet.set(words.subarray(start, start + length), done);
      done += length;
    }
  }
}
