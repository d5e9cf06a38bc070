// An engine keeps a string as Latin-1 or as UTF-16. For long text that is not
// ASCII, a copy of those units is several times faster than UTF-8 and back.

import { orUndefined } from "../internal/_or_undefined.ts";
import { IS_BUN, IS_DENO, nodeModule } from "../internal/_runtime.ts";
import type { Packet } from "./_packet.ts";

const MIN_LENGTH = 4096;
const SAMPLE = 64;

interface Natives {
  byteLength(text: string): number;
  serialize(text: string): Uint8Array<ArrayBuffer>;
}

let natives: Natives | false | undefined;

/** On V8, a serialized string ends with its units. That is no promise, so try it. */
function findNatives(): Natives | false {
  const { serialize } = nodeModule<Natives>("v8") ?? {};
  const { byteLength } = nodeModule<{ Buffer: Natives }>("buffer")?.Buffer ??
    {};
  if (!serialize || !byteLength) return false;
  const endOf = (text: string): unknown =>
    orUndefined(() => serialize(text).subarray(-4).join());
  const isFit = IS_BUN ||
    endOf("caf\xe9") === "99,97,102,233" && endOf("a\u2014") === "97,0,20,32";
  return isFit && { serialize, byteLength };
}

/**
 * Copies the units of `text` where that pays. UTF-16 must fit the packet's spare
 * room, or be no longer than UTF-8. Returns the bytes written, or 0.
 */
export function copyUnits(packet: Packet, start: number, text: string): number {
  const { length } = text;
  if (length < MIN_LENGTH || !(IS_BUN || IS_DENO) || !packet.native) return 0;
  natives ??= findNatives();
  if (!natives) return 0;
  const { serialize, byteLength } = natives;
  // Bun turns Latin-1 into UTF-8 as fast as it copies. A slice shows the kind.
  const isFastAsUtf8 = IS_BUN
    ? serialize(text.slice(0, SAMPLE)).length < 2 * SAMPLE
    : byteLength(text) === length;
  if (isFastAsUtf8) return 0;
  // Deno's `Buffer` writes units in a loop, thirty times slower than this.
  const bytes = IS_BUN ? undefined : serialize(text);
  const count = bytes && bytes.length < 2 * length ? length : 2 * length;
  const fits = start + count <= packet.spareEnd || count <= byteLength(text);
  if (fits) {
    packet.reserve(start + count);
    if (bytes) packet.bytes.set(bytes.subarray(-count), start);
    else packet.native.ucs2Write(text, start);
  }
  // Left to the collector, such buffers would keep it marking the whole heap.
  if (bytes && bytes.length === bytes.buffer.byteLength) {
    orUndefined(() => bytes.buffer.transfer(0));
  }
  return fits ? count : 0;
}
