// Reads shapes, as `_tags.ts` lays them out. A table of recent shapes makes that
// a comparison of a few words. A miss costs a look-up for each key, and replaces
// one entry.

import { IS_BUN } from "../../internal/_runtime.ts";
import { type Blank, newBlankClass, type Properties } from "../_blank.ts";
import type { Packet } from "../_packet.ts";
import { readAscii, readUtf16, unitAt } from "../_text.ts";
import { define } from "./_errors.ts";
import { LAST_KEY, WIDE_KEY } from "./_tags.ts";

const SLOTS = 2048;
/** A shape that has made so many objects is worth a constructor. */
const HOT = 64;

let shapes: (Shape | undefined)[] | undefined;
/** Recent keys that can be assigned. Engines have interned those by now. */
let names: string[] | undefined;

/** An empty object for which V8 makes no hidden classes, which are dear. */
function newDictionary(): Properties {
  const object: Properties = { a: 0, b: 0 };
  delete object.a;
  delete object.b;
  return object;
}

export class Shape {
  /** The message in which it was last found, and where. */
  message = 0;
  at = 0;
  readonly hash: number;
  readonly byteLength: number;
  readonly keys: string[] = [];
  /** False if a key such as `__proto__` cannot simply be assigned. */
  isAssignable = true;
  /** Kept from its second message on, as many shapes never come again. */
  words: number[] | undefined = undefined;
  uses = 0;
  Blank: Blank | undefined = undefined;
  /**
   * An object with these keys. V8 makes a slow dictionary of one that is
   * assigned many keys, unless it knows another that has them.
   */
  model: object | undefined = undefined;

  constructor(packet: Packet, start: number) {
    const { bytes } = packet;
    let at = start + 4;
    for (let head = bytes[at]!; head !== LAST_KEY; head = bytes[at]!) {
      const from = at + 1;
      at = from + (head < WIDE_KEY ? head : 2 * (head - WIDE_KEY));
      this.keys.push(
        head < WIDE_KEY
          ? this.#name(packet, from, at)
          : this.#check(readUtf16(packet, from, at)),
      );
    }
    this.hash = packet.view.getInt32(start, true);
    this.byteLength = (at - start + 4) & ~3;
  }

  newObject(): Properties {
    if (this.Blank !== undefined) return new this.Blank();
    this.uses++;
    if (this.uses === HOT) this.#specialise();
    return this.uses === 1 && !IS_BUN ? newDictionary() : {};
  }

  #specialise(): void {
    // An index would slow down all later assignments from the same place.
    if (!this.isAssignable || this.keys.some((key) => /^\d/.test(key))) return;
    this.Blank = newBlankClass();
    this.model = new this.Blank();
    for (const key of this.keys) define(this.model, key, null, "enumerable");
    // Keys that come from an object are interned, and faster to use.
    Object.assign(this.keys, Object.keys(this.model));
  }

  #name(packet: Packet, start: number, end: number): string {
    const { bytes } = packet;
    let slot = 0;
    for (let at = start; at < end; at++) {
      slot = (31 * slot + bytes[at]!) & 0xfffff;
    }
    slot &= SLOTS - 1;
    names ??= new Array(SLOTS).fill("");
    let name = names[slot]!;
    if (name.length === end - start) {
      let at = start;
      while (at < end && unitAt(name, at - start) === bytes[at]) at++;
      if (at === end) return name;
    }
    name = this.#check(readAscii(packet, start, end));
    if (this.isAssignable) names[slot] = name;
    return name;
  }

  #check(key: string): string {
    if (key in Object.prototype) this.isAssignable = false;
    return key;
  }
}

/** The shape that `message` spells out from byte `start` on. */
export function shapeAt(packet: Packet, start: number, message: number): Shape {
  const { view } = packet;
  const hash = view.getInt32(start, true);
  shapes ??= new Array(SLOTS).fill(undefined);
  // A shape may lie in either of two slots, so that two hot ones can share them.
  let slot = hash & SLOTS - 1;
  if (shapes[slot]?.hash !== hash) {
    const [one, other] = [shapes[slot], shapes[slot ^ 1]];
    const isOtherOlder = (other?.message ?? 0) < (one?.message ?? 0);
    if (other?.hash === hash || isOtherOlder) slot ^= 1;
  }
  let shape = shapes[slot];
  if (shape?.message === message && shape.at === start) return shape;
  const words = shape?.words;
  let same = 0;
  // No shape begins with another, so this stops within the one at `start`.
  while (
    words && same < words.length &&
    words[same] === view.getInt32(start + 4 * same, true)
  ) same++;
  if (shape === undefined || same !== words?.length) {
    const isKnown = shape?.hash === hash;
    shape = new Shape(packet, start);
    shapes[slot] = shape;
    if (isKnown) {
      shape.words = packet.wordsBetween(start, start + shape.byteLength);
    }
  }
  shape.message = message;
  shape.at = start;
  return shape;
}
