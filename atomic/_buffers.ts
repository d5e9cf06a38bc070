// The kinds of shared buffer.
//
//   fixed      from the heap. The fastest to use, but `malloc` may clear all of it.
//   sparse     of a fixed length too. Only the pages in use are resident.
//   padded     the same, and as fast as a fixed one in any loop, for more address space.
//   growable   address space, of which only a first part can be used.

import { orUndefined } from "../internal/_or_undefined.ts";
import {
  clearsReusedMemory,
  IS_BUN,
  nodeModule,
} from "../internal/_runtime.ts";
import { checkSpareMappings } from "./_mappings.ts";

/** A smaller buffer is not worth a mapping of its own, and is always fixed. */
const MIN_MAPPED_BYTES = 81_920;
const SCARCE_BYTES = 33_554_432;
/** From here on, the `malloc` of Linux maps a buffer, whatever it has freed before. */
const ALWAYS_MAPPED_BYTES = 33_554_432;
/**
 * Bun finds room for up to 2 GiB by a search of all that it has reserved, so that many
 * large buffers would take quadratic time. For more than that, it asks the system.
 */
const BUN_UNSEARCHED_BYTES = 2_148_532_224;
/** If a buffer grows by less than this, Bun clears the new pages, and so touches them. */
const BUN_UNCLEARED_BYTES = 1_048_576;

/** How many reservations in a row the runtime has refused. */
let refusals = 0;

/** A runtime that cannot grow a buffer gets it whole. */
function allocate(bytes: number, most: number): SharedArrayBuffer {
  return most >= MIN_MAPPED_BYTES && "grow" in SharedArrayBuffer.prototype
    ? new SharedArrayBuffer(bytes, { maxByteLength: most })
    : new SharedArrayBuffer(most);
}

/** A buffer that could grow is mapped, and so never cleared. On Bun it is also slow. */
export function newSparse(bytes: number): SharedArrayBuffer {
  if (bytes < MIN_MAPPED_BYTES || !clearsReusedMemory()) {
    return new SharedArrayBuffer(bytes);
  }
  checkSpareMappings();
  return allocate(bytes, bytes);
}

/** A buffer of at least `bytes`, that cannot grow. */
export function newPadded(bytes: number): SharedArrayBuffer {
  const isLinux =
    nodeModule<{ platform: string }>("process")?.platform === "linux";
  if (bytes >= MIN_MAPPED_BYTES && isLinux && clearsReusedMemory()) {
    checkSpareMappings();
    const length = Math.max(bytes, ALWAYS_MAPPED_BYTES);
    const buffer = orUndefined(() => new SharedArrayBuffer(length));
    if (buffer) return buffer;
  }
  return new SharedArrayBuffer(bytes);
}

/**
 * Reserves `most` bytes, or more. If that is refused, address space is scarce, and the
 * rest of the program needs it too: it takes little, and less each time.
 */
export function newGrowable(most: number, least: number): SharedArrayBuffer {
  if (most >= MIN_MAPPED_BYTES) checkSpareMappings();
  if (IS_BUN && most > SCARCE_BYTES && most < BUN_UNSEARCHED_BYTES) {
    const buffer = orUndefined(() => allocate(0, BUN_UNSEARCHED_BYTES));
    if (buffer) return buffer;
  }
  for (let bytes = most;;) {
    try {
      const buffer = allocate(0, bytes);
      if (bytes === most && most > SCARCE_BYTES) refusals = 0;
      return buffer;
    } catch (error) {
      if (bytes / 2 < least) throw error;
      if (bytes === most) refusals++;
      const share = SCARCE_BYTES >> Math.min(refusals >> 2, 5);
      bytes = Math.min(Math.ceil(bytes / 2), share);
    }
  }
}

export function ceilingOf(buffer: SharedArrayBuffer): number {
  return buffer.maxByteLength ?? buffer.byteLength;
}

/** Makes a growable buffer at least `bytes` long. */
export function growTo(buffer: SharedArrayBuffer, bytes: number): void {
  if (buffer.byteLength >= bytes) return;
  // Its first page splits its mapping in two.
  if (buffer.byteLength === 0) checkSpareMappings();
  const wanted = IS_BUN ? Math.max(bytes, BUN_UNCLEARED_BYTES) : bytes;
  try {
    buffer.grow(Math.min(2 ** Math.ceil(Math.log2(wanted)), ceilingOf(buffer)));
  } catch (error) {
    // Another thread may have grown it further meanwhile.
    if (buffer.byteLength < bytes) throw error;
  }
}
