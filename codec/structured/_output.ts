import { Packet } from "../_packet.ts";
import { TEXT_HEAD_BYTES, writeShortText, writeText } from "../_tagged_text.ts";
import { MAX_SHORT, TextRunWriter } from "../_text_run.ts";
import type { Extractor } from "./_extractor.ts";
import { TOO_LONG } from "./_uncloneable.ts";
import * as Tag from "./_tags.ts";

/** Room for a tag and anything short that follows it. */
const STEP = 2 + 2 * MAX_SHORT;

/**
 * The bytes of one message, and the values that have no parts. Each method
 * takes the position to write at, where `makeRoom` has been called, and returns
 * the position after.
 */
export class Output {
  readonly text: TextRunWriter = new TextRunWriter();
  /** Between messages, so that no large packet is kept alive. */
  readonly #noPacket = new Packet();
  packet: Packet = this.#noPacket;
  /** The byte that the message must not pass. */
  end = 0;
  extractor: Extractor | undefined = undefined;

  open(
    packet: Packet,
    limit: number,
    extractor: Extractor | undefined,
  ): number {
    this.extractor = extractor;
    this.packet = packet;
    this.end = packet.at + 4 + limit;
    return packet.at + 8;
  }

  /** Adds the text and the header. */
  close(at: number, hasReferences: boolean): void {
    const { packet, text } = this;
    const start = packet.at;
    const header = 2 * text.length + (hasReferences ? 1 : 0);
    this.check(at);
    packet.at = text.moveTo(packet, at);
    packet.view.setInt32(start, packet.at - start - 4, true);
    packet.view.setInt32(start + 4, header, true);
    this.packet = this.#noPacket;
    this.extractor = undefined;
  }

  /** Throws if the message would be too long with values up to `at`. */
  check(at: number): void {
    if (at + this.text.length > this.end) throw TOO_LONG;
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
    if (length > MAX_SHORT) return this.longString(at, value);
    if (this.text.tryAdd(value)) return this.tag(at, length);
    return writeShortText(this.packet, at, value);
  }

  longString(at: number, value: string): number {
    const { length } = value;
    const start = at + TEXT_HEAD_BYTES;
    this.check(start + length);
    const extracted = this.extractor?.text(value) ?? -1;
    if (extracted >= 0) {
      this.end -= length;
      return this.word(at, Tag.EXTRACTED, extracted);
    }
    const end = writeText(this.packet, at, value, this.end - start);
    // Spare room that was spent on speed must not count against the limit.
    if (end <= this.packet.spareEnd) this.end += end - start - length;
    this.check(end);
    return end;
  }

  bytes(at: number, bytes: Uint8Array): number {
    const end = at + 4 + bytes.length;
    this.check(end);
    const extracted = this.extractor?.bytes(bytes) ?? -1;
    if (extracted >= 0) {
      this.end -= bytes.length;
      this.packet.view.setInt32(at, ~extracted, true);
      return at + 4;
    }
    this.packet.reserve(end);
    this.packet.view.setInt32(at, bytes.length, true);
    this.packet.bytes.set(bytes, at + 4);
    return end;
  }
}
