// Puts a new structure into states that would take long to reach. This is the
// one test file that knows the memory layout, of codecs that never overflow.

import { cellsOf, wordsOf } from "../../mpmc/_ring.ts";

const CACHE_LINE = 32;
const LENT = -1;

/** The size and the words of the ring that takes a queue's first item. */
function firstRing(kind, queue) {
  const { buffers } = queue.handle;
  let size = queue.capacity;
  let buffer = buffers[2];
  if (kind === "growable") {
    if (size === 1) buffer = buffers[4];
    else do size >>= 1; while (size > 1024);
    // Opens that ring.
    queue.tryPeek();
  }
  return { size, words: new Int32Array(buffer, 0, wordsOf(size)) };
}

/** `kind` is a backing's name. The counters then pass `limit` within 2 items. */
export function startBelow(limit, kind, queue) {
  const { buffers } = queue.handle;
  if (kind === "spsc") {
    const words = new Int32Array(buffers[2]);
    words[CACHE_LINE] = words[2 * CACHE_LINE] = limit - 4;
  } else if (kind === "stack") {
    for (const i of [2, 3]) {
      new Int32Array(buffers[i])[CACHE_LINE + 1] = limit - 2;
    }
  } else {
    const { size, words } = firstRing(kind, queue);
    const lap = 4 << (32 - Math.clz32(cellsOf(size)));
    words.subarray(-size).fill(limit).fill(limit - lap, -2);
  }
}

/** As if threads had died with all but `left` of a ring's spare cells. */
export function loseSpares(left, kind, queue) {
  const { size, words } = firstRing(kind, queue);
  words.fill(LENT, CACHE_LINE + left, CACHE_LINE + cellsOf(size) - size);
}

/** How many of those that were left are not back. */
export function lentSpares(left, kind, queue) {
  const entries = firstRing(kind, queue).words.subarray(
    CACHE_LINE,
    CACHE_LINE + left,
  );
  return entries.filter((entry) => entry === LENT).length;
}

/** Sets the eviction count of a SharedLimitedQueue. */
export function setEvictedCount(queue, count) {
  const words = new Int32Array(queue.handle.buffers[3]);
  words[CACHE_LINE] = count;
  words[CACHE_LINE + 1] = Math.floor(count / 2 ** 31);
}
