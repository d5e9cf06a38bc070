import { type NativeText, nativeTextOf } from "../internal/_runtime.ts";

/** A packet that has grown past this serves one item, and is then let go. */
export const MAX_IDLE_BYTES = 8_388_608;

/**
 * One value in private memory, on its way into or out of a cell. Codecs work
 * only here: user code never runs inside a queue's protocol, and never sees
 * bytes that another thread is overwriting.
 *
 *   [ words used, this one included | field | field | … ]
 */
export class Packet {
  words!: Int32Array;
  bytes!: Uint8Array;
  view!: DataView;
  /**
   * Not left until it is needed: Deno runs pending callbacks at the first look at
   * `Buffer`, and they could use the queue in the middle of a read.
   */
  native: NativeText | undefined;
  size = 0;
  /** The byte to write or read next. */
  at = 4;
  /** Up to this byte, a codec may choose a form that is faster but longer. */
  spareEnd = 0;

  constructor(buffer: ArrayBuffer = new ArrayBuffer(64)) {
    this.#adopt(buffer);
  }

  /** Makes room up to byte `end`, and keeps what is there. */
  reserve(end: number): void {
    if (end > this.size) this.#grow(end);
  }

  #grow(end: number): void {
    const old = this.bytes;
    // An eighth to spare: a few bytes behind a huge field cost no second copy.
    const size = Math.max(2 * old.length, 8 * Math.ceil(end / 7));
    this.#adopt(new ArrayBuffer(size));
    this.bytes.set(old);
  }

  /** Ends a field of `length` bytes that lie behind room for a prefix. */
  endField(length: number): void {
    this.view.setInt32(this.at, length, true);
    this.at += 4 + length;
  }

  /** Steps over a prefixed field, and returns where its bytes start. */
  skipField(): number {
    const start = this.at + 4;
    this.at = start + this.view.getInt32(this.at, true);
    return start;
  }

  /** A copy of the words from byte `start` on, which need not be aligned. */
  wordsBetween(start: number, end: number): number[] {
    const words: number[] = [];
    for (; start < end; start += 4) words.push(this.view.getInt32(start, true));
    return words;
  }

  #adopt(buffer: ArrayBuffer): void {
    this.native = nativeTextOf(buffer);
    this.size = buffer.byteLength;
    this.words = new Int32Array(buffer);
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
  }
}
