// The characters of a message's short ASCII strings lie in one run, at its end. So one
// call decodes many strings, and each is then a slice.

import { Packet } from "./_packet.ts";
import { readAscii, writeAscii } from "./_text.ts";

/** The longest string that goes into the run. */
export const MAX_SHORT = 64;
const MAX_IDLE_BYTES = 65_536;
/** Up to this, a loop copies faster than a call. */
const FEW_BYTES = 256;
/** How much is decoded at a time. A string that is cut from it keeps all of it alive. */
const WINDOW = 1024;

export class TextRunWriter {
  length = 0;
  #packet = new Packet();

  /** Adds a short string. Returns false if it is not ASCII. */
  tryAdd(text: string): boolean {
    const packet = this.#packet;
    packet.reserve(this.length + 3 * MAX_SHORT);
    if (!writeAscii(packet, this.length, text)) return false;
    this.length += text.length;
    return true;
  }

  /** Moves the run into `packet`, and returns the position after it. */
  moveTo(packet: Packet, at: number): number {
    const { length } = this;
    const { bytes, words, size } = this.#packet;
    // The last word is copied whole.
    packet.reserve(at + length + 3);
    const { view } = packet;
    if (length > FEW_BYTES) packet.bytes.set(bytes.subarray(0, length), at);
    else {
      for (let i = 0; i < length; i += 4) {
        view.setInt32(at + i, words[i >> 2]!, true);
      }
    }
    this.length = 0;
    if (size > MAX_IDLE_BYTES) this.#packet = new Packet();
    return at + length;
  }
}

export class TextRunReader {
  /** The part of the run that is decoded, and how much of it is used up. */
  #window = "";
  #used = 0;
  /** The bytes of the run, from the window's start on. */
  #start = 0;
  #end = 0;

  open(start: number, end: number): void {
    this.#start = start;
    this.#end = end;
    this.#used = 0;
  }

  next(packet: Packet, length: number): string {
    if (this.#used + length > this.#window.length) this.#moveWindow(packet);
    const from = this.#used;
    this.#used = from + length;
    return this.#window.slice(from, from + length);
  }

  close(): void {
    this.#window = "";
  }

  #moveWindow(packet: Packet): void {
    const start = this.#start + this.#used;
    this.#start = start;
    this.#window = readAscii(
      packet,
      start,
      Math.min(start + WINDOW, this.#end),
    );
    this.#used = 0;
  }
}
