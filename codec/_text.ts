// Strings to bytes and back. A call to a text codec costs as much as a loop
// over some dozens of characters, so short text goes by the loop. Longer text
// goes by `Buffer` where there is one, or by the web's codecs, or by neither:
// jsdom and AudioWorklets have none.

import { IS_BUN } from "../internal/_runtime.ts";
import type { Packet } from "./_packet.ts";

const SHORT_TO_WRITE = 32;
const SHORT_TO_READ = 24;
/** The most arguments for one call of `fromCharCode`. */
const MAX_UNITS = 64;
/** Safari's decoders fail for good after 2 GiB (WebKit bug 280593). */
const DECODER_LIFE = 2 ** 29;

let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;
let decodedBytes = 0;
/** An argument list of each length. */
const lists: number[][] = [];

/** V8 looks the method up for each call once it has met many kinds of string. */
export function unitAt(text: string, index: number): number {
  return String.prototype.charCodeAt.call(text, index);
}

/** Copies `text` into room that exists. False if it is not ASCII after all. */
export function writeAscii(
  packet: Packet,
  start: number,
  text: string,
): boolean {
  const { length } = text;
  if (length >= (IS_BUN ? 20 : 48) && start + 3 * length <= packet.size) {
    const { native } = packet;
    if (native) return native.utf8Write(text, start, 3 * length) === length;
  }
  const { bytes, view } = packet;
  let bits = 0;
  let i = 0;
  // Four characters at a time. `bits` gathers all, to tell afterwards if any was not ASCII.
  for (; i + 3 < length; i += 4) {
    const low = unitAt(text, i) | unitAt(text, i + 2) << 16;
    const high = unitAt(text, i + 1) | unitAt(text, i + 3) << 16;
    bits |= low | high;
    view.setInt32(start + i, low | high << 8, true);
  }
  for (; i < length; i++) {
    const unit = unitAt(text, i);
    bytes[start + i] = unit;
    bits |= unit;
  }
  return (bits & 0xff80ff80) === 0;
}

/**
 * Returns how many bytes it wrote, or more than `limit` if it would take more
 * than that. A lone surrogate is replaced in silence.
 */
export function writeUtf8(
  packet: Packet,
  start: number,
  text: string,
  limit: number,
): number {
  const { length } = text;
  if (length > limit) return length;
  packet.reserve(start + length + 4);
  if (length <= SHORT_TO_WRITE && writeAscii(packet, start, text)) {
    return length;
  }
  let written = encodeInto(packet, start, text);
  // It stops short of a character that has no room, which takes up to 4 bytes.
  if (start + written + 4 > packet.size) {
    packet.reserve(start + Math.min(3 * length, limit) + 4);
    written = encodeInto(packet, start, text);
  }
  // Bun would otherwise keep it, and each position after it, as a float.
  return written | 0;
}

/** Writes as much as the packet has room for. */
function encodeInto(packet: Packet, start: number, text: string): number {
  if (packet.native) {
    return packet.native.utf8Write(text, start, packet.size - start);
  }
  const room = packet.bytes.subarray(start);
  if (typeof TextEncoder !== "undefined") {
    encoder ??= new TextEncoder();
    return encoder.encodeInto(text, room).written;
  }
  const bytes = unescape(encodeURIComponent(text.toWellFormed()));
  writeAscii(packet, start, bytes.slice(0, room.length));
  return Math.min(bytes.length, room.length);
}

/**
 * Copies any string, two bytes a unit, into room that exists. Returns the bytes
 * that it would take as UTF-8, if it is well formed.
 */
export function writeUtf16(
  view: DataView,
  start: number,
  text: string,
): number {
  const { length } = text;
  let count = length;
  for (let i = 0; i < length; i++) {
    const unit = unitAt(text, i);
    view.setUint16(start + 2 * i, unit, true);
    if (unit < 0x80) continue;
    const isSurrogate = unit >> 11 === 0x1b;
    count += unit < 0x800 || isSurrogate ? 1 : 2;
  }
  return count;
}

export function readAscii(packet: Packet, start: number, end: number): string {
  if (end - start <= SHORT_TO_READ) return readUnits(packet, start, end, 1);
  return packet.native?.latin1Slice(start, end) ?? readUtf8(packet, start, end);
}

export function readLatin1(packet: Packet, start: number, end: number): string {
  return packet.native?.latin1Slice(start, end) ??
    readUnits(packet, start, end, 1);
}

export function readUtf8(packet: Packet, start: number, end: number): string {
  if (end - start <= 2 * SHORT_TO_READ) {
    const { bytes } = packet;
    let bits = 0;
    for (let at = start; at < end; at++) bits |= bytes[at]!;
    if (bits < 0x80) return readUnits(packet, start, end, 1);
  }
  if (typeof TextDecoder === "undefined") {
    return decodeURIComponent(escape(readUnits(packet, start, end, 1)));
  }
  decodedBytes += end - start;
  if (decoder === undefined || decodedBytes > DECODER_LIFE) {
    decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    decodedBytes = end - start;
  }
  return decoder.decode(packet.bytes.subarray(start, end));
}

export function readUtf16(packet: Packet, start: number, end: number): string {
  const native = end - start > SHORT_TO_READ ? packet.native : undefined;
  return native?.ucs2Slice(start, end) ?? readUnits(packet, start, end, 2);
}

/** Makes a character of each `size` bytes. */
function readUnits(
  { bytes, view }: Packet,
  at: number,
  end: number,
  size: number,
): string {
  let text = "";
  while (at < end) {
    const count = Math.min(MAX_UNITS, (end - at) / size);
    while (lists.length <= count) lists.push(lists.map(() => 0));
    const units = lists[count]!;
    for (let i = 0; i < count; i++) {
      units[i] = size === 1 ? bytes[at]! : view.getUint16(at, true);
      at += size;
    }
    text += String.fromCharCode.apply(null, units);
  }
  return text;
}
