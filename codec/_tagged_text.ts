// A string that is not in a message's run of text: a tag, a length, and then whichever
// form is fastest. A lower tag is the length of a string that is in the run.

import { IS_BUN } from "../internal/_runtime.ts";
import type { Packet } from "./_packet.ts";
import {
  readAscii,
  readLatin1,
  readUtf16,
  readUtf8,
  unitAt,
  writeUtf16,
  writeUtf8,
} from "./_text.ts";
import { copyUnits } from "./_units.ts";

/** Length: 1, then UTF-16. */
export const SHORT_UTF16 = 65;
/** These four: bytes: 4, then those. */
export const ASCII = 66;
export const LATIN1 = 67;
export const UTF8 = 68;
export const UTF16 = 69;
export const TEXT_HEAD_BYTES = 5;

/**
 * Returns the position after the text. If `room` bytes behind the head are too few for
 * it, that position may lie beyond them, and the text may be cut.
 */
export function writeText(
  packet: Packet,
  at: number,
  text: string,
  room: number,
): number {
  const { length } = text;
  const start = at + TEXT_HEAD_BYTES;
  if (length > room) return start + length;
  const fitsAsUtf16 = 2 * length <= room;
  const copied = copyUnits(packet, start, text);
  if (copied > 0) {
    return writeHead(packet, at, copied > length ? UTF16 : LATIN1, copied);
  }
  // UTF-16 is much faster to read, and for East Asian text also shorter. But
  // Bun writes UTF-8 faster than a loop can find that out.
  const isWide = !IS_BUN && fitsAsUtf16 && unitAt(text, length >> 1) >= 0x800;
  if (!isWide || writeUnits(packet, start, text) < 2 * length) {
    const count = writeUtf8(packet, start, text, room);
    if (count === length) return writeHead(packet, at, ASCII, count);
    if (text.isWellFormed()) return writeHead(packet, at, UTF8, count);
    writeUnits(packet, start, text);
  }
  return writeHead(packet, at, UTF16, 2 * length);
}

/** Reads the text whose tag has just been read. */
export function readText(packet: Packet, tag: number): string {
  if (tag === SHORT_UTF16) {
    const start = packet.at + 1;
    packet.at = start + 2 * packet.bytes[start - 1]!;
    return readUtf16(packet, start, packet.at);
  }
  const start = packet.skipField();
  if (tag === ASCII) return readAscii(packet, start, packet.at);
  if (tag === UTF8) return readUtf8(packet, start, packet.at);
  const read = tag === LATIN1 ? readLatin1 : readUtf16;
  return read(packet, start, packet.at);
}

/** For a string that would go into the run, if it were ASCII. */
export function writeShortText(
  packet: Packet,
  at: number,
  text: string,
): number {
  writeUnits(packet, at + 2, text);
  packet.bytes[at] = SHORT_UTF16;
  packet.bytes[at + 1] = text.length;
  return at + 2 + 2 * text.length;
}

function writeHead(
  packet: Packet,
  at: number,
  tag: number,
  bytes: number,
): number {
  packet.bytes[at] = tag;
  packet.view.setInt32(at + 1, bytes, true);
  return at + TEXT_HEAD_BYTES + bytes;
}

/** Returns the bytes that the text would take as UTF-8. */
function writeUnits(packet: Packet, start: number, text: string): number {
  packet.reserve(start + 2 * text.length);
  return writeUtf16(packet.view, start, text);
}
