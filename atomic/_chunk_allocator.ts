// Hands out the chunks of a growable buffer, without a lock. A bitmap says which are
// taken, so free neighbours need no joining.
//
//   buffer:   [ segment | segment | … ]
//   segment:  [ a bit for each chunk | a link for each chunk | 1,024 chunks ]
//   run:      [ first chunk | length − 1 : 5 ]     neighbours in one word of bits
//
//   take   reserve so many in the count ─▶ claim runs, and link them into a chain
//   give   clear the bits of each run ─▶ lower the count
//
// Invariant: the count is never less than the bits that are set. So a thread that has
// reserved its chunks finds them all, below the count, and never has to give any up. A
// take takes effect at its swap of the count. Only a run's holder writes its link.
//
// The search goes round the first chunks, an eighth more than are reserved. So the
// buffer follows the largest backlog, and few words are read for each free chunk.

import { ceilingOf, growTo } from "./_buffers.ts";
import { CACHE_LINE, type Memory } from "./_memory.ts";

export const CHUNK_BYTES = 512;
export const CHUNK_WORDS = 128;
/** The most that every runtime allows. */
export const MAX_BUFFER_BYTES = 4_294_967_296;
export const NO_RUN = -1;

const RESERVED = CACHE_LINE;
const SEGMENT_CHUNKS = 1024;
const BITMAP_WORDS = 32;
const TABLE_WORDS = BITMAP_WORDS + SEGMENT_CHUNKS;
const SEGMENT_WORDS = TABLE_WORDS + SEGMENT_CHUNKS * CHUNK_WORDS;

export function lengthOf(run: number): number {
  return (run & 31) + 1;
}

function firstChunkOf(run: number): number {
  return run >>> 5;
}

function segmentOf(chunk: number): number {
  return (chunk >>> 10) * SEGMENT_WORDS;
}

function bitmapWordOf(chunk: number): number {
  return segmentOf(chunk) + (chunk % SEGMENT_CHUNKS >>> 5);
}

function linkOf(chunk: number): number {
  return segmentOf(chunk) + BITMAP_WORDS + chunk % SEGMENT_CHUNKS;
}

function contentOf(chunk: number): number {
  return segmentOf(chunk) + TABLE_WORDS + chunk % SEGMENT_CHUNKS * CHUNK_WORDS;
}

/** The index of a run's first word. */
export function startOf(run: number): number {
  return contentOf(firstChunkOf(run));
}

function maskOf(run: number): number {
  return -1 >>> (32 - lengthOf(run)) << (firstChunkOf(run) & 31);
}

function trailingZeros(bits: number): number {
  return 32 - Math.clz32(~bits & (bits - 1));
}

/** The words of a buffer of so many chunks. */
function wordsFor(count: number): number {
  return contentOf(count - 1) + CHUNK_WORDS;
}

function chunksIn(bytes: number): number {
  const words = Math.floor(bytes / 4);
  const tables = TABLE_WORDS * Math.ceil(words / SEGMENT_WORDS);
  const inWholeSegments = SEGMENT_CHUNKS * Math.floor(words / SEGMENT_WORDS);
  return Math.max(inWholeSegments, Math.floor((words - tables) / CHUNK_WORDS));
}

export class ChunkAllocator {
  readonly count: number;
  /** The buffer as far as it was last seen. A view that tracks growth is slow. */
  words: Int32Array;
  readonly #memory: Memory;
  readonly #buffer: SharedArrayBuffer;
  readonly #control: Int32Array;
  /** Where this object's search goes on, and where it starts over. */
  #cursor = 0;
  #limit = 0;

  /** It has `most` chunks, or as few as `least` if the runtime refuses more. */
  constructor(memory: Memory, most: number, least: number) {
    const bytesFor = (count: number): number =>
      Math.min(4 * wordsFor(count), MAX_BUFFER_BYTES);
    this.#memory = memory;
    this.#buffer = memory.largest(bytesFor(most), bytesFor(least));
    this.#control = memory.lines(1);
    this.count = Math.min(most, chunksIn(ceilingOf(this.#buffer)));
    this.words = new Int32Array(this.#buffer, 0, 0);
  }

  get free(): number {
    return this.count - Atomics.load(this.#control, RESERVED);
  }

  /**
   * The first run of a chain of `length` chunks, or `NO_RUN` if too few are free. It
   * throws if the buffer cannot grow, and has then taken none.
   */
  take(length: number): number {
    const reserved = this.#reserve(length);
    if (reserved === 0) return NO_RUN;
    let first = NO_RUN;
    let claimed = 0;
    try {
      this.#setLimit(reserved);
      if (this.#cursor + length > this.#limit) this.#cursor = 0;
      for (let last = NO_RUN; claimed < length; claimed += lengthOf(last)) {
        const run = this.#claimRun(length - claimed);
        if (last === NO_RUN) first = run;
        else this.words[linkOf(firstChunkOf(last))] = run;
        last = run;
      }
    } catch (error) {
      this.#clear(first, claimed);
      Atomics.add(this.#control, RESERVED, -length);
      throw error;
    }
    return first;
  }

  give(first: number, length: number): void {
    this.#clear(first, length);
    Atomics.add(this.#control, RESERVED, -length);
  }

  /** Only for a run that has a successor. Unless the caller holds it, that may be junk. */
  next(run: number): number {
    return this.words[linkOf(firstChunkOf(run))]!;
  }

  /** Whether `words` covers a run. It does unless the run is junk. */
  covers(run: number): boolean {
    const end = startOf(run) + lengthOf(run) * CHUNK_WORDS;
    if (end > this.words.length) this.#seeGrowth();
    return end <= this.words.length;
  }

  /** Returns the count with these chunks, or 0 if too few are free. */
  #reserve(length: number): number {
    let old = Atomics.load(this.#control, RESERVED);
    while (old + length <= this.count) {
      const wanted = old + length;
      const found = Atomics.compareExchange(
        this.#control,
        RESERVED,
        old,
        wanted,
      );
      if (found === old) return wanted;
      old = found;
    }
    return 0;
  }

  #setLimit(reserved: number): void {
    this.#limit = Math.min(reserved + (reserved >> 3), this.count);
    const words = wordsFor(this.#limit);
    if (words <= this.words.length) return;
    growTo(this.#buffer, 4 * words);
    this.#seeGrowth();
  }

  #seeGrowth(): void {
    const length = Math.floor(this.#buffer.byteLength / 4);
    // A quarter of the bytes. To collect more often would slow down long items.
    this.#memory.pressure.add(length - this.words.length);
    this.words = new Int32Array(this.#buffer, 0, length);
  }

  /** Claims the next free chunks that lie together, up to `most` of them. */
  #claimRun(most: number): number {
    for (;;) {
      if (this.#cursor >= this.#limit) {
        this.#cursor = 0;
        // Threads that reserved later may have taken the chunks below the old limit.
        this.#setLimit(Atomics.load(this.#control, RESERVED));
      }
      const index = bitmapWordOf(this.#cursor);
      const taken = Atomics.load(this.words, index);
      const free = ~taken & -1 << (this.#cursor & 31);
      const bit = trailingZeros(free);
      const chunk = (this.#cursor & ~31) + bit;
      this.#cursor = chunk;
      if (free === 0 || chunk >= this.#limit) continue;
      const together = trailingZeros(~(free >>> bit));
      const length = Math.min(together, most, this.#limit - chunk);
      const run = chunk << 5 | length - 1;
      const claim = taken | maskOf(run);
      if (Atomics.compareExchange(this.words, index, taken, claim) === taken) {
        this.#cursor = chunk + length;
        return run;
      }
    }
  }

  #clear(first: number, length: number): void {
    for (let run = first, left = length; left > 0;) {
      this.covers(run);
      left -= lengthOf(run);
      // Read first, as the link is no longer this thread's once the bits are clear.
      const next = left > 0 ? this.next(run) : NO_RUN;
      Atomics.and(this.words, bitmapWordOf(firstChunkOf(run)), ~maskOf(run));
      run = next;
    }
  }
}
