import { IS_BUN } from "../../internal/_runtime.ts";
import { Packet } from "../_packet.ts";
import { unitAt, writeAscii, writeUtf16, writeUtf8 } from "../_text.ts";
import { copyUnits } from "../_units.ts";
import type { Lifter } from "./_lifter.ts";
import { TOO_LONG } from "./_misfit.ts";
import * as Tag from "./_tags.ts";

/** Room for a tag and anything short that follows it. */
const STEP = 2 + 2 * Tag.MAX_SHORT;
const MAX_IDLE_TEXT = 2 ** 16;

/**
 * The bytes of one message, and the values that have no parts. Each method
 * takes the position to write at, where `makeRoom` has been called, and returns
 * the position after.
 */
export class Output {
  /** The characters of the short ASCII strings. */
  text: Packet = new Packet();
  packet: Packet = this.text;
  /** The byte that the message must not pass. */
  end = 0;
  lifter: Lifter | undefined = undefined;

  open(packet: Packet, limit: number, lifter: Lifter | undefined): number {
    this.lifter = lifter;
    this.packet = packet;
    this.text.at = 0;
    this.end = packet.at + 4 + limit;
    return packet.at + 8;
  }

  /** Adds the text and the header. */
  close(at: number, hasReferences: boolean): void {
    const { packet, text } = this;
    const start = packet.at;
    const length = text.at;
    this.check(at);
    // The last word of the text is copied whole.
    packet.reserve(at + length + 3);
    const { view } = packet;
    if (length > 256) packet.bytes.set(text.bytes.subarray(0, length), at);
    else {
      for (let i = 0; i < length; i += 4) {
        view.setInt32(at + i, text.words[i >> 2]!, true);
      }
    }
    view.setInt32(start + 4, 2 * length + (hasReferences ? 1 : 0), true);
    view.setInt32(start, at + length - start - 4, true);
    packet.at = at + length;
    if (text.size > MAX_IDLE_TEXT) this.text = new Packet();
    this.packet = this.text;
    this.lifter = undefined;
  }

  /** Throws if the message would be too long with values up to `at`. */
  check(at: number): void {
    if (at + this.text.at > this.end) throw TOO_LONG;
  }

  makeRoom(at: number): void {
    this.check(at);
    this.packet.reserve(at + STEP);
  }

  tag(at: number, tag: number): number {
    this.packet.bytes[at] = tag;
    return at + 1;
  }

  word(at: number, tag: number, word: number): number {
    this.packet.view.setInt32(at + 1, word, true);
    return this.tag(at, tag) + 4;
  }

  float(at: number, tag: number, float: number): number {
    this.packet.view.setFloat64(at + 1, float, true);
    return this.tag(at, tag) + 8;
  }

  number(at: number, value: number): number {
    const integer = value | 0;
    if (integer !== value || integer === 0 && 1 / value < 0) {
      return this.float(at, Tag.FLOAT64, value);
    }
    if (integer >>> 7 === 0) return this.tag(at, Tag.SMALL_INT + integer);
    return this.word(at, Tag.INT32, integer);
  }

  /**
   * Writes the elements of an array as bare floats. Returns 0 if one is no
   * number, or if they would be shorter with tags.
   */
  floats(at: number, array: unknown[], length: number): number {
    const { packet } = this;
    let saved = 0;
    for (let i = 0; i < length; i++) {
      const value = array[i];
      if (typeof value !== "number" || at > this.end) return 0;
      // With a tag, an integer may take one byte, and any other number takes nine.
      saved += (value | 0) === value ? -7 : 1;
      packet.reserve(at + 8);
      packet.view.setFloat64(at, value, true);
      at += 8;
    }
    return saved < 0 ? 0 : at;
  }

  string(at: number, value: string): number {
    const { length } = value;
    if (length > Tag.MAX_SHORT) return this.longString(at, value);
    const { text } = this;
    text.reserve(text.at + 3 * Tag.MAX_SHORT);
    if (writeAscii(text, text.at, value)) {
      text.at += length;
      return this.tag(at, length);
    }
    at = this.tag(this.tag(at, Tag.SHORT_UTF16), length);
    writeUtf16(this.packet.view, at, value);
    return at + 2 * length;
  }

  longString(at: number, value: string): number {
    const { length } = value;
    const start = at + 5;
    this.check(start + length);
    const lifted = this.lifter?.text(value) ?? -1;
    if (lifted >= 0) {
      this.end -= length;
      return this.word(at, Tag.LIFTED, lifted);
    }
    const copied = copyUnits(this.packet, start, value);
    if (copied > 0) {
      // Spare room that was spent on speed must not count against the limit.
      if (start + copied <= this.packet.spareEnd) this.end += copied - length;
      this.check(start + copied);
      return this.word(at, copied > length ? Tag.UTF16 : Tag.LATIN1, copied) +
        copied;
    }
    // UTF-16 is much faster to read, and for East Asian text also shorter. But
    // Bun writes UTF-8 faster than a loop can find that out.
    const isWide = !IS_BUN && unitAt(value, length >> 1) >= 0x800 &&
      start + 2 * length <= this.end;
    if (!isWide || this.#utf16(at, value) < 2 * length) {
      const count = writeUtf8(this.packet, start, value, this.end - start);
      if (count === length || value.isWellFormed()) {
        this.check(start + count);
        return this.word(at, count === length ? Tag.ASCII : Tag.UTF8, count) +
          count;
      }
      this.check(start + 2 * length);
      this.#utf16(at, value);
    }
    return start + 2 * length;
  }

  bytes(at: number, bytes: Uint8Array): number {
    const end = at + 4 + bytes.length;
    this.check(end);
    const lifted = this.lifter?.bytes(bytes) ?? -1;
    if (lifted >= 0) {
      this.end -= bytes.length;
      this.packet.view.setInt32(at, ~lifted, true);
      return at + 4;
    }
    this.packet.reserve(end);
    this.packet.view.setInt32(at, bytes.length, true);
    this.packet.bytes.set(bytes, at + 4);
    return end;
  }

  /** Returns the bytes that it would take as UTF-8. */
  #utf16(at: number, value: string): number {
    this.packet.reserve(at + 5 + 2 * value.length);
    this.word(at, Tag.UTF16, 2 * value.length);
    return writeUtf16(this.packet.view, at + 5, value);
  }
}
