// A shape is the list of an object's keys. Each message spells out the shapes
// that it uses, so any reader can read it; both sides cache them, so that this
// is a copy of a few words for the one and a comparison for the other.
//
//   [ hash: 4 | length: 1, key | … | LAST | zeros up to a multiple of 4 ]
//
// A key is ASCII, or UTF-16 if its length has the WIDE bit.

import { define } from "./_errors.ts";
import { Packet } from "./_packet.ts";
import { readUtf16, readUtf8, writeAscii, writeUtf16 } from "./_text.ts";

const WIDE = 0x80;
const LAST = 0xff;
const MAX_KEYS = 64;
const MAX_KEY_LENGTH = 64;
/** Roughly the bytes that a cache may hold before it starts afresh. */
const BUDGET = 2 ** 20;
const ENTRY_BYTES = 128;

let root: Branch | undefined;
let treeBytes = 0;
let scratch: Packet | undefined;

/** The writer's cache is a tree, in which each path spells a shape. */
export class Branch {
  /** The message that last spelled this shape out, and where. */
  message = 0;
  at = 0;
  /** The last key, and how many there are. */
  readonly key: string;
  readonly count: number;
  readonly #parent: Branch | undefined;
  #latest: Branch | undefined = undefined;
  /** Made for the second child. */
  #children: Map<string, Branch> | undefined = undefined;
  #words: Int32Array | undefined = undefined;

  constructor(parent?: Branch, key = "") {
    this.#parent = parent;
    this.key = key;
    this.count = parent === undefined ? 0 : parent.count + 1;
  }

  /** This shape with one more key, unless that is too much for a shape. */
  next(key: string): Branch | undefined {
    const latest = this.#latest;
    if (latest !== undefined && latest.key === key) return latest;
    return this.#turn(key);
  }

  /** Appends the shape. */
  write(packet: Packet): void {
    const words = this.#words ??= this.#spell();
    const { length } = words;
    const start = packet.at;
    packet.reserve(packet.at = start + 4 * length);
    const { view } = packet;
    for (let i = 0; i < length; i++) {
      view.setInt32(start + 4 * i, words[i]!, true);
    }
  }

  #turn(key: string): Branch | undefined {
    let child = this.#children?.get(key);
    if (child === undefined) {
      if (this.count === MAX_KEYS || key.length > MAX_KEY_LENGTH) return;
      child = new Branch(this, key);
      const sibling = this.#latest;
      if (sibling !== undefined) {
        this.#children ??= new Map([[sibling.key, sibling]]);
        this.#children.set(key, child);
      }
      charge(ENTRY_BYTES + key.length);
    }
    return this.#latest = child;
  }

  #spell(): Int32Array {
    const packet = scratch ??= new Packet();
    packet.reserve(8 + this.count * (1 + 2 * MAX_KEY_LENGTH));
    const last = this.#spellKeys(packet);
    packet.view.setInt32(last, LAST, true);
    const words = wordsOf(packet.view, 0, last);
    let hash = 0;
    for (let i = 1; i < words.length; i++) {
      hash = Math.imul(hash ^ words[i]!, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    // Small enough for every engine to keep it as an integer.
    words[0] = hash >> 2;
    charge(ENTRY_BYTES + words.byteLength);
    return words;
  }

  /** Returns where the keys end. */
  #spellKeys(packet: Packet): number {
    if (this.#parent === undefined) return 4;
    const at = this.#parent.#spellKeys(packet);
    const key = this.key;
    const isAscii = writeAscii(packet.bytes, at + 1, key);
    if (!isAscii) writeUtf16(packet.view, at + 1, key);
    packet.bytes[at] = isAscii ? key.length : WIDE | key.length;
    return at + 1 + (isAscii ? 1 : 2) * key.length;
  }
}

/** The shape without keys. */
export function rootBranch(): Branch {
  return root ??= new Branch();
}

function charge(bytes: number): void {
  treeBytes += bytes;
  if (treeBytes < BUDGET) return;
  root = undefined;
  treeBytes = 0;
}

function wordsOf(view: DataView, start: number, last: number): Int32Array {
  const words = new Int32Array((last - start + 4) >> 2);
  for (let i = 0; i < words.length; i++) {
    words[i] = view.getInt32(start + 4 * i, true);
  }
  return words;
}

/** A shape, as the reader needs it. */
export interface Shape {
  readonly words: Int32Array;
  readonly byteLength: number;
  readonly keys: string[];
  /** Makes the object that the keys can be assigned to. */
  readonly Blank: new () => Properties;
  /**
   * False if a key such as `__proto__` cannot simply be assigned, or is an
   * index, which would slow down all later assignments from the same place.
   */
  readonly isAssignable: boolean;
  /**
   * An object with these keys. V8 makes a slow dictionary of one that is
   * assigned many keys, unless it knows another that has them.
   */
  readonly model: object;
}

export type Properties = Record<string, unknown>;

/**
 * Makes what `{}` makes, but with hidden classes of its own. Those of `{}` are
 * shared with the whole program, and V8 stops adding to them at some point.
 */
function newBlank(): Shape["Blank"] {
  const Blank = Object.assign(function () {}, { prototype: Object.prototype });
  return Blank as unknown as Shape["Blank"];
}

let shapes: Map<number, Shape> | undefined;
let shapeBytes = 0;

/** The shape that is spelled out from byte `start` on. */
export function shapeAt(packet: Packet, start: number): Shape {
  const { view } = packet;
  const shape = shapes?.get(view.getInt32(start, true));
  if (shape === undefined) return learn(packet, start);
  const { words } = shape;
  // No shape begins with another, so this stops within the one at `start`.
  for (let i = 1; i < words.length; i++) {
    if (view.getInt32(start + 4 * i, true) !== words[i]) {
      return learn(packet, start);
    }
  }
  return shape;
}

function learn(packet: Packet, start: number): Shape {
  const { bytes, view } = packet;
  const names: string[] = [];
  let at = start + 4;
  for (let head = bytes[at]!; head !== LAST; head = bytes[at]!) {
    const length = head & ~WIDE;
    const from = at + 1;
    at = from + (head < WIDE ? length : 2 * length);
    names.push(
      head < WIDE ? readUtf8(packet, from, at) : readUtf16(view, from, length),
    );
  }
  const Blank = newBlank();
  const model = new Blank();
  for (const name of names) define(model, name, null, true);
  // Keys that come from an object are interned, and faster to use. But an
  // object sorts its integer keys, which a proxy need not have done.
  const keys = Object.keys(model).map((key, i) =>
    key === names[i] ? key : names[i]!
  );
  const isAssignable = !keys.some((key) =>
    key in Object.prototype || /^\d/.test(key)
  );
  const words = wordsOf(view, start, at);
  const shape = {
    words,
    byteLength: words.byteLength,
    keys,
    Blank,
    isAssignable,
    model,
  };
  shapeBytes += ENTRY_BYTES * (8 + keys.length) + 2 * words.byteLength;
  if (shapes === undefined || shapeBytes > BUDGET) {
    shapes = new Map();
    shapeBytes = 0;
  }
  shapes.set(words[0]!, shape);
  return shape;
}
