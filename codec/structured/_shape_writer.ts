// Spells shapes out, as `_tags.ts` lays them out, each once in a message. A
// table of recent shapes makes that a copy of a few words. A miss costs only
// the spelling, and replaces one entry.

import type { Packet } from "../_packet.ts";
import { unitAt, writeAscii, writeUtf16 } from "../_text.ts";
import { LAST_KEY, WIDE_KEY } from "./_tags.ts";

const SLOTS = 2048;
const MAX_PROBES = 16;

export class Spelling {
  /** The message that last spelled it out, and where. */
  message = 0;
  at = 0;
  readonly keys: string[];
  /** Kept from its second message on, as many shapes never come again. */
  #words: number[] | undefined = undefined;

  constructor(keys: string[]) {
    this.keys = keys;
  }

  is(keys: string[], start: number, end: number): boolean {
    const own = this.keys;
    if (own.length !== end - start) return false;
    for (let i = 0; i < own.length; i++) {
      if (own[i] !== keys[start + i]) return false;
    }
    return true;
  }

  /** Writes it at `start`, for `message`. Returns where it ends. */
  write(packet: Packet, start: number, message: number): number {
    const words = this.#words;
    const isKnown = this.message !== 0;
    this.message = message;
    this.at = start;
    if (words === undefined) {
      const end = this.#spell(packet, start);
      if (isKnown) this.#words = packet.wordsBetween(start, end);
      return end;
    }
    packet.reserve(start + 4 * words.length);
    const { view } = packet;
    for (let i = 0; i < words.length; i++) {
      view.setInt32(start + 4 * i, words[i]!, true);
    }
    return start + 4 * words.length;
  }

  #spell(packet: Packet, start: number): number {
    let at = start + 4;
    for (const key of this.keys) {
      packet.reserve(at + 5 + 2 * key.length);
      const isAscii = writeAscii(packet, at + 1, key);
      if (!isAscii) writeUtf16(packet.view, at + 1, key);
      packet.bytes[at] = isAscii ? key.length : WIDE_KEY | key.length;
      at += 1 + (isAscii ? 1 : 2) * key.length;
    }
    packet.reserve(at + 4);
    const { view } = packet;
    view.setInt32(at, LAST_KEY, true);
    let hash = 0;
    let end = start + 4;
    for (; end <= at; end += 4) hash = mix(hash, view.getInt32(end, true));
    view.setInt32(start, hash, true);
    return end;
  }
}

function mix(hash: number, word: number): number {
  hash = Math.imul(hash ^ word, 0x9e3779b1);
  return hash ^ hash >>> 15;
}

let table: (Spelling | undefined)[] | undefined;
/** For each `hint`, the slot in which its shape was found last. */
let hints: Uint16Array | undefined;

/**
 * The shape of `keys` from `start` up to `end`. `hint` is any number that equal
 * lists of keys share.
 */
export function spellingOf(
  keys: string[],
  start: number,
  end: number,
  hint: number,
  message: number,
): Spelling {
  const entry = table?.[hints![hint & SLOTS - 1]!];
  if (entry?.is(keys, start, end)) return entry;
  table ??= new Array(SLOTS).fill(undefined);
  hints ??= new Uint16Array(SLOTS);
  // Last characters are cheap to read, and tell most shapes apart.
  let hash = hint;
  for (let i = start; i < end; i++) {
    hash = mix(hash, unitAt(keys[i]!, keys[i]!.length - 1));
  }
  for (let probes = 1;; probes++) {
    const slot = hash & SLOTS - 1;
    hints[hint & SLOTS - 1] = slot;
    const entry = table[slot];
    if (entry?.is(keys, start, end)) return entry;
    // An entry that this message uses stays, or it would be spelled twice.
    if (entry?.message !== message || probes === MAX_PROBES) {
      const spelling = new Spelling(keys.slice(start, end));
      table[slot] = spelling;
      return spelling;
    }
    for (const key of keys.slice(start, end)) {
      for (let at = 0; at < key.length; at++) hash = mix(hash, unitAt(key, at));
    }
    hash = mix(hash, probes);
  }
}
