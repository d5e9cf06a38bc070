// Moves the counters of a new structure to just below a rollover. This is the
// one test file that knows the memory layout.

const LINE = 32;
const LEAD = 65_536;

function setCursors(buffer, word) {
  const words = new Int32Array(buffer);
  words[LINE] = words[2 * LINE] = word;
}

/** Makes the page table look as if the positions before `start` had been used. */
function setPages(table, cellCount, capacity, start) {
  const size = table.length - 1;
  // The cells are whole pages, more than half as many as the table has entries.
  const shift = Math.ceil(Math.log2(cellCount / size));
  if (cellCount % 2 ** shift || cellCount < capacity) throw new Error("Layout");
  for (let index = (start >> shift) - size; index < start >> shift; index++) {
    table[index & (size - 1)] = ((index & -size) + size) &
      (0x1fffffff >> shift);
  }
}

/** `kind` is a backing's name. The counters then pass `limit` within 2 items. */
export function startBelow(limit, kind, queue, item) {
  const { buffers } = queue.handle;
  if (kind === "spsc") return setCursors(buffers[2], limit - 4);
  if (kind === "stack") {
    for (const buffer of [buffers[3], buffers[5]]) {
      const slots = new Int32Array(buffer);
      slots.forEach((word, i) => slots[i] = word + limit - 2 * slots.length);
    }
    return;
  }
  if (kind !== "growable") return setCursors(buffers[4], limit - 16);
  const start = limit / 8 - LEAD;
  const cellCount = buffers[2].maxByteLength / 4;
  setPages(new Int32Array(buffers[4]), cellCount, queue.capacity, start);
  setCursors(buffers[5], start * 8);
  for (let i = 2; i < LEAD; i++) {
    queue.tryEnqueue(item);
    queue.tryDequeue();
  }
}

/** Sets the eviction count of a SharedLimitedQueue. */
export function setEvictedCount(queue, count) {
  const words = new Int32Array(queue.handle.buffers[5]);
  words[LINE] = count;
  words[LINE + 1] = Math.floor(count / 2 ** 31);
}
