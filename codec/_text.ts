// Strings to bytes and back. A call to a text codec costs as much as a loop
// over some dozens of characters, so short text goes by the loop.

import type { Packet } from "./_packet.ts";

const SHORT_TO_WRITE = 32;
const SHORT_TO_READ = 48;
/** The most arguments for one call of `fromCharCode`. */
const MAX_UNITS = 64;
/** Safari's decoders fail for good after 2 GiB (WebKit bug 280593). */
const DECODER_LIFE = 2 ** 29;

// Made on first use: an AudioWorklet has neither.
let encoder: TextEncoder | undefined;
let decoder: TextDecoder | undefined;
let decodedBytes = 0;
/** An argument list of each length. */
const lists: number[][] = [];

function listOf(length: number): number[] {
  while (lists.length <= length) lists.push(lists.map(() => 0));
  return lists[length]!;
}

/** V8 looks the method up for each call once it has met many kinds of string. */
function unitAt(text: string, index: number): number {
  return String.prototype.charCodeAt.call(text, index);
}

/** Copies `text` into room that exists. False if it is not ASCII after all. */
export function writeAscii(
  bytes: Uint8Array,
  start: number,
  text: string,
): boolean {
  const { length } = text;
  let bits = 0;
  for (let i = 0; i < length; i++) {
    const unit = unitAt(text, i);
    bits |= unit;
    bytes[start + i] = unit;
  }
  return bits < 0x80;
}

/**
 * Returns how many bytes it wrote, or `Infinity` if they would be more than
 * `limit`. A lone surrogate is replaced in silence.
 */
export function writeUtf8(
  packet: Packet,
  start: number,
  text: string,
  limit: number,
): number {
  const { length } = text;
  if (length > limit) return Infinity;
  packet.reserve(start + length);
  if (length <= SHORT_TO_WRITE && writeAscii(packet.bytes, start, text)) {
    return length;
  }
  encoder ??= new TextEncoder();
  const first = encoder.encodeInto(text, packet.slice(start, packet.size));
  let { read, written } = first;
  if (read < length) {
    packet.reserve(start + Math.min(written + 3 * (length - read), limit));
    const room = packet.slice(start + written, packet.size);
    const rest = encoder.encodeInto(text.slice(read), room);
    read += rest.read;
    written += rest.written;
  }
  return read < length || written > limit ? Infinity : written;
}

export function readUtf8(packet: Packet, start: number, end: number): string {
  const length = end - start;
  if (length <= SHORT_TO_READ) {
    const { bytes } = packet;
    const units = listOf(length);
    let bits = 0;
    for (let i = 0; i < length; i++) bits |= units[i] = bytes[start + i]!;
    if (bits < 0x80) return String.fromCharCode.apply(null, units);
  }
  decodedBytes += length;
  if (decoder === undefined || decodedBytes > DECODER_LIFE) {
    decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    decodedBytes = length;
  }
  return decoder.decode(packet.slice(start, end));
}

/** Copies any string, two bytes a unit, into room that exists. */
export function writeUtf16(view: DataView, start: number, text: string): void {
  const { length } = text;
  for (let i = 0; i < length; i++) {
    view.setUint16(start + 2 * i, unitAt(text, i), true);
  }
}

export function readUtf16(
  view: DataView,
  start: number,
  length: number,
): string {
  let text = "";
  for (let done = 0; done < length; done += MAX_UNITS) {
    const count = Math.min(MAX_UNITS, length - done);
    const units = listOf(count);
    const from = start + 2 * done;
    for (let i = 0; i < count; i++) {
      units[i] = view.getUint16(from + 2 * i, true);
    }
    text += String.fromCharCode.apply(null, units);
  }
  return text;
}
