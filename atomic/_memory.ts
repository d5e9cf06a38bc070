// A structure's memory is a list of SharedArrayBuffers. The first is a header:
//
//   word   0       1                2
//        [ MAGIC | LAYOUT_VERSION | checksum of the handle's description ]
//
// The parts of a structure ask for the others in a fixed order, so one
// constructor serves both `new` and `attach`.

import { isHandle, show } from "../internal/_check.ts";
import type { Handle } from "../internal/types.ts";
import { ceilingOf, newGrowable, newSparse } from "./_buffers.ts";
import { MemoryPressure } from "./_memory_pressure.ts";

/** Words in 128 bytes: two cache lines, as CPUs fetch them in pairs. */
export const CACHE_LINE = 32;
/** The limit of one buffer. */
export const MAX_BYTES = 2 ** 31;

const MAGIC = 0x534c4345;
const LAYOUT_VERSION = 6;
const HEADER_BYTES = 12;

type Settings = Readonly<Record<string, number | string>>;

interface Contents extends Handle {
  readonly codec: string;
  readonly settings: Settings;
  readonly buffers: SharedArrayBuffer[];
}

/** Up to 2³¹. With `**`, Bun would keep it as a double, and deoptimise on it. */
export function nextPowerOfTwo(n: number): number {
  return n <= 1 ? 1 : (1 << (32 - Math.clz32(n - 1))) >>> 0;
}

function checksum({ structure, codec, settings }: Contents): number {
  let hash = 0;
  for (const char of JSON.stringify([structure, codec, settings])) {
    hash = Math.imul(hash ^ char.codePointAt(0)!, 0x01000193);
  }
  return hash;
}

function isShared(buffer: unknown): boolean {
  const tag = Object.prototype.toString.call(buffer);
  return tag === "[object SharedArrayBuffer]";
}

/** Why `handle` cannot be opened as this structure, if it cannot. */
function findFault(
  handle: Contents,
  structure: string,
  codec: string,
): string | undefined {
  if (!isHandle(handle)) {
    return `expected the handle of a ${structure}, received ${show(handle)}; ` +
      "send and attach the value of its `handle` property";
  }
  const { buffers } = handle;
  if (!buffers.every(isShared)) {
    return "expected shared memory, received a copy of it; send the handle " +
      "with postMessage";
  }
  const hasHeader = (buffers[0]?.byteLength ?? 0) >= HEADER_BYTES;
  const header = hasHeader ? new Int32Array(buffers[0]!, 0, 3) : [];
  if (header[0] !== MAGIC) {
    return `expected the memory of a ${structure}, received other memory`;
  }
  if (header[1] !== LAYOUT_VERSION) {
    return `expected layout version ${LAYOUT_VERSION}, received version ` +
      `${header[1]}; use one release of the library in all threads`;
  }
  if (header[2] !== checksum(handle)) {
    return `expected the handle of a ${structure}, received one that was altered`;
  }
  if (handle.structure !== structure) {
    return `expected the handle of a ${structure}, received that of a ${handle.structure}`;
  }
  if (handle.codec !== codec) {
    return `it was created with the codec ${handle.codec}, received ${codec}`;
  }
  return undefined;
}

/** The options that `reopen` made, and the handles that they came from. */
const reopened = /* @__PURE__ */ new WeakMap<object, Contents>();

/**
 * Checks a handle. Returns the options that the structure was created with,
 * which make its constructor open the existing memory.
 */
export function reopen<Options extends object>(
  structure: string,
  handle: Handle,
  codec?: { readonly name: string },
): Options {
  const contents = handle as Contents;
  const fault = findFault(contents, structure, codec?.name ?? "");
  if (fault) throw new TypeError(`Cannot attach ${structure}: ${fault}`);
  const options = { ...contents.settings, codec };
  reopened.set(options, contents);
  return options as Options;
}

/** What identifies a structure, and what to use without shared memory. */
interface Description {
  structure: string;
  instead: string;
  codec?: string;
  settings: Settings;
}

/** What a mapping counts for with the collector, before any of it is used. */
const MAPPING_BYTES = 65_536;

/** Hands out a structure's buffers: new ones, or those of a handle. */
export class Memory {
  readonly isNew: boolean;
  /** Whoever touches more of a sparse or growable buffer adds that here. */
  readonly pressure: MemoryPressure = new MemoryPressure();
  readonly #contents: Contents;
  #next = 1;

  constructor(options: object, description: Description) {
    const { structure, instead, codec = "", settings } = description;
    const existing = reopened.get(options);
    this.isNew = existing === undefined;
    if (existing) {
      this.#contents = existing;
      return;
    }
    if (typeof SharedArrayBuffer === "undefined") {
      const cure = Reflect.get(globalThis, "crossOriginIsolated")
        ? "The page is isolated, but this browser has none, so"
        : 'Serve the page with "Cross-Origin-Opener-Policy: same-origin" and ' +
          '"Cross-Origin-Embedder-Policy: require-corp", or';
      throw new TypeError(
        `Cannot create ${structure}: SharedArrayBuffer is not available. ` +
          `${cure} stay in one thread and use ${instead}`,
      );
    }
    const header = new SharedArrayBuffer(HEADER_BYTES);
    this.#contents = { structure, codec, settings, buffers: [header] };
    const words = [MAGIC, LAYOUT_VERSION, checksum(this.#contents)];
    new Int32Array(header).set(words);
  }

  get handle(): Handle {
    return this.#contents;
  }

  get settings(): Settings {
    return this.#contents.settings;
  }

  /** The next buffer, of a fixed size. */
  buffer(bytes: number): SharedArrayBuffer {
    this.#checkLimit(bytes);
    if (this.isNew) this.#contents.buffers.push(new SharedArrayBuffer(bytes));
    this.pressure.add(bytes);
    return this.#nextBuffer(bytes);
  }

  /** The same, for a buffer of which much may never be used. */
  sparseBuffer(
    bytes: number,
    create: (bytes: number) => SharedArrayBuffer = newSparse,
  ): SharedArrayBuffer {
    this.#checkLimit(bytes);
    if (this.isNew) this.#contents.buffers.push(create(bytes));
    this.pressure.add(Math.min(bytes, MAPPING_BYTES));
    return this.#nextBuffer(bytes);
  }

  /** The next buffer, which starts empty and may reach `bytes`. */
  growableBuffer(bytes: number): SharedArrayBuffer {
    this.#checkLimit(bytes);
    return this.largest(bytes, bytes);
  }

  /** The same, but of as few as `least` bytes if the runtime refuses more. */
  largest(most: number, least: number): SharedArrayBuffer {
    if (this.isNew) this.#contents.buffers.push(newGrowable(most, least));
    this.pressure.add(Math.min(most, MAPPING_BYTES));
    return this.#nextBuffer(least);
  }

  /** The next buffer, which a new structure shares with others: `lend` gives it. */
  borrow(bytes: number, lend: () => SharedArrayBuffer): SharedArrayBuffer {
    if (this.isNew) this.#contents.buffers.push(lend());
    return this.#nextBuffer(bytes);
  }

  #checkLimit(bytes: number): void {
    if (bytes <= MAX_BYTES) return;
    throw new RangeError(
      `Cannot create ${this.#contents.structure}: it needs a buffer of ` +
        `${bytes} bytes and the limit is ${MAX_BYTES}; lower the capacity ` +
        "or the item size",
    );
  }

  #nextBuffer(least: number): SharedArrayBuffer {
    const { structure, buffers } = this.#contents;
    const buffer = buffers[this.#next];
    this.#next++;
    const size = buffer && ceilingOf(buffer);
    if (size === undefined || size < least) {
      throw new TypeError(
        `Cannot attach ${structure}: expected a buffer of ${least} bytes, ` +
          `received ${size ?? "none"}`,
      );
    }
    return buffer!;
  }

  words(count: number): Int32Array {
    return new Int32Array(this.buffer(count * 4));
  }

  /** Words at `CACHE_LINE`, `2 * CACHE_LINE`, … that share no cache line with anything. */
  lines(count: number): Int32Array {
    return this.words((count + 1) * CACHE_LINE);
  }
}
