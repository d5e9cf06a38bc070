// V8 does not count shared memory, and so sees no reason to collect the objects that
// keep gigabytes of it. It does count an ordinary buffer. So each object holds such
// buffers, about as large as the shared memory that it uses, and never touches them.

import { orUndefined } from "../internal/_or_undefined.ts";
import { IS_BUN, IS_WORKERD } from "../internal/_runtime.ts";

/** Less than this is not much beside the object's own share of the heap. */
const MIN_BYTES = 131_072;
/** V8 collects after half of this, so more would change nothing. */
const MAX_BYTES = 134_217_728;

export class MemoryPressure {
  readonly #buffers: (ArrayBuffer | undefined)[] = [];
  #counted = 0;
  #uncounted = 0;

  /** Tells the collector of so many more bytes of shared memory. */
  add(bytes: number): void {
    // Bun counts shared memory itself, and workerd would bill the buffers.
    if (IS_BUN || IS_WORKERD || this.#counted >= MAX_BYTES) return;
    this.#uncounted += bytes;
    if (this.#uncounted < Math.max(MIN_BYTES, this.#counted / 2)) return;
    const length = Math.min(this.#uncounted, MAX_BYTES);
    // One that could be resized is mapped, and so has no page resident.
    const allocate = (): ArrayBuffer =>
      new ArrayBuffer(length, { maxByteLength: length });
    // It is only a hint, and no reason for a call to fail.
    this.#buffers.push(orUndefined(allocate));
    this.#counted += length;
    this.#uncounted = 0;
  }
}
