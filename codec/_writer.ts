import { show } from "../internal/_check.ts";
import {
  ARRAY_BUFFER,
  bytesOfBuffer,
  bytesOfView,
  typeOfView,
} from "./_binary.ts";
import { ERROR_CLASSES, hiddenKeysOf } from "./_errors.ts";
import { checkEmpty, kindOf } from "./_kind.ts";
import { behind, Misfit, stepTo } from "./_misfit.ts";
import { Packet } from "./_packet.ts";
import { Seen } from "./_seen.ts";
import { rootBranch } from "./_shapes.ts";
import * as Tag from "./_tags.ts";
import { writeAscii, writeUtf16, writeUtf8 } from "./_text.ts";

/** Shallow enough for the stack of any thread that will read it. */
export const MAX_DEPTH = 1024;
export const TOO_DEEP = "too deep";
export const TOO_LONG = "too long";
/** Thrown for a value that passes a limit. */
export class Excess {
  readonly limit: typeof TOO_DEEP | typeof TOO_LONG;

  constructor(limit: Excess["limit"]) {
    this.limit = limit;
  }
}

/** Room for a tag and anything short that follows it. */
const STEP = 2 + 2 * Tag.MAX_SHORT;
const MAX_IDLE_TEXT = 2 ** 16;

type Properties = Record<string, unknown>;

let messages = 0;

/**
 * Writes one message at a time, as `_tags.ts` lays it out. Getters run in here,
 * so nothing that was read from a value is trusted to stay true. A writer that
 * has thrown is not fit for another message.
 */
export class Writer {
  readonly #seen = new Seen();
  #text = new Packet();
  #message = 0;
  /** The byte that the message must not pass. */
  #end = 0;
  #hasReferences = false;

  write(packet: Packet, value: unknown, limit: number): void {
    const start = packet.at;
    const text = this.#text;
    text.at = 0;
    this.#message = ++messages;
    this.#end = start + 4 + limit;
    this.#hasReferences = false;
    packet.at = start + 8;
    this.#value(packet, value, 0);
    this.#seen.clear();

    const { at } = packet;
    const length = text.at;
    this.#check(packet, 0);
    // The last word of the text is copied whole.
    packet.reserve(at + length + 3);
    const { view } = packet;
    const from = text.view;
    for (let i = 0; i < length; i += 4) {
      view.setInt32(at + i, from.getInt32(i, true), true);
    }
    view.setInt32(start + 4, 2 * length + (this.#hasReferences ? 1 : 0), true);
    view.setInt32(start, at + length - start - 4, true);
    packet.at = at + length;
    if (length > MAX_IDLE_TEXT) this.#text = new Packet();
  }

  /** Throws unless the message may have `count` more bytes. */
  #check(packet: Packet, count: number): void {
    if (packet.at + this.#text.at + count > this.#end) {
      throw new Excess(TOO_LONG);
    }
  }

  #value(packet: Packet, value: unknown, depth: number): void {
    this.#check(packet, 1);
    packet.reserve(packet.at + STEP);
    if (typeof value === "string") this.#string(packet, value);
    else if (typeof value === "number") writeNumber(packet, value);
    else if (typeof value === "boolean") {
      writeTag(packet, value ? Tag.TRUE : Tag.FALSE);
    } else if (typeof value !== "object") this.#rarePrimitive(packet, value);
    else if (value === null) writeTag(packet, Tag.NULL);
    else {
      const index = this.#seen.meet(value);
      if (index >= 0) {
        this.#hasReferences = true;
        writeWord(packet, Tag.REFERENCE, index);
      } else if (Array.isArray(value)) this.#array(packet, value, depth);
      else {
        const prototype = Object.getPrototypeOf(value);
        const kind = prototype === Object.prototype
          ? "Object"
          : kindOf(prototype);
        if (kind === "Object") this.#object(packet, value as Properties, depth);
        else this.#builtIn(packet, value, kind, depth);
      }
    }
  }

  #string(packet: Packet, value: string): void {
    const { length } = value;
    if (length > Tag.MAX_SHORT) return this.#longString(packet, value);
    const text = this.#text;
    const end = text.at + length;
    text.reserve(end);
    if (writeAscii(text.bytes, text.at, value)) {
      text.at = end;
      return writeTag(packet, length);
    }
    writeTag(packet, Tag.SHORT_UTF16);
    writeTag(packet, length);
    writeUtf16(packet.view, packet.at, value);
    packet.at += 2 * length;
  }

  #longString(packet: Packet, value: string): void {
    const { length } = value;
    this.#check(packet, length);
    const start = packet.at + 5;
    let count = writeUtf8(packet, start, value, this.#end - start);
    if (count === length || value.isWellFormed()) {
      this.#check(packet, count);
      writeWord(packet, Tag.UTF8, count);
    } else {
      this.#check(packet, 5 + (count = 2 * length));
      packet.reserve(start + count);
      writeWord(packet, Tag.UTF16, length);
      writeUtf16(packet.view, start, value);
    }
    packet.at = start + count;
  }

  #rarePrimitive(packet: Packet, value: unknown): void {
    if (value === undefined) return writeTag(packet, Tag.UNDEFINED);
    if (typeof value !== "bigint") throw new Misfit(`a ${typeof value}`);
    if (BigInt.asIntN(64, value) === value) {
      writeTag(packet, Tag.BIGINT64);
      packet.view.setBigInt64(packet.at, value, true);
      packet.at += 8;
    } else {
      writeTag(packet, Tag.BIGINT);
      this.#value(packet, value.toString(16), 0);
    }
  }

  #object(packet: Packet, object: Properties, depth: number): void {
    const inner = deeper(depth);
    const start = packet.at;
    packet.at = start + 5;
    const root = rootBranch();
    let shape = root;
    let rest: string[] | undefined;
    let current = "";
    try {
      // Engines read a value fastest in this very pattern.
      for (const key in object) {
        if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
        const next = rest === undefined ? shape.next(key) : undefined;
        if (next === undefined) (rest ??= []).push(key);
        else {
          shape = next;
          current = key;
          this.#value(packet, object[key], inner);
        }
      }
    } catch (error) {
      throw behind(stepTo(current), error);
    }
    if (shape === root && rest === undefined) checkEmpty(object);
    if (shape.message !== this.#message) {
      shape.message = this.#message;
      shape.at = packet.at;
      shape.write(packet);
    }
    packet.bytes[start] = rest === undefined ? Tag.OBJECT : Tag.WIDE_OBJECT;
    packet.view.setInt32(start + 1, shape.at - start, true);
    if (rest !== undefined) this.#properties(packet, object, rest, inner);
  }

  #array(packet: Packet, array: unknown[], depth: number): void {
    const inner = deeper(depth);
    const { length } = array;
    const start = packet.at;
    packet.at = start + 5;
    let count = 0;
    try {
      for (; count < length; count++) {
        const element = array[count];
        if (element === undefined && !Object.hasOwn(array, count)) break;
        this.#value(packet, element, inner);
      }
    } catch (error) {
      throw behind(stepTo(count), error);
    }
    // Dear, but nothing else tells of a named property, such as a match has.
    const keys = Object.keys(array);
    const isPlain = count === length && keys.length === length;
    packet.bytes[start] = isPlain ? Tag.ARRAY : Tag.ODD_ARRAY;
    packet.view.setInt32(start + 1, count, true);
    if (isPlain) return;
    this.#value(packet, length, inner);
    this.#properties(packet, array, keysBeyond(keys, count, length), inner);
  }

  #properties(
    packet: Packet,
    object: object,
    keys: string[],
    depth: number,
  ): void {
    for (const key of keys) {
      // A getter may have deleted it.
      if (!(key in object)) continue;
      this.#value(packet, key, depth);
      try {
        this.#value(packet, (object as Properties)[key], depth);
      } catch (error) {
        throw behind(stepTo(key), error);
      }
    }
    packet.reserve(packet.at + 1);
    writeTag(packet, Tag.END);
  }

  #builtIn(packet: Packet, value: object, kind: string, depth: number): void {
    if (kind === "Date") {
      return writeFloat(packet, Tag.DATE, unwrap(value, timeOf));
    }
    if (ArrayBuffer.isView(value)) {
      const type = typeOfView(value);
      return this.#binary(packet, type, bytesOfView(value, type), -1);
    }
    switch (kind) {
      case "Map":
      case "Set":
        return this.#collection(packet, value, kind === "Map", deeper(depth));
      case "ArrayBuffer": {
        const bytes = bytesOfBuffer(value);
        const { resizable, maxByteLength } = value as ArrayBuffer;
        const max = resizable ? maxByteLength : -1;
        return this.#binary(packet, ARRAY_BUFFER, bytes, max);
      }
      case "RegExp": {
        const { source, flags } = unwrap(value, copyOfRegExp);
        writeTag(packet, Tag.REGEXP);
        this.#value(packet, source, depth);
        return this.#value(packet, flags, depth);
      }
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt": {
        const unbox: () => unknown = globalThis[kind].prototype.valueOf;
        writeTag(packet, Tag.BOXED);
        return this.#value(packet, unwrap(value, (box) => unbox.call(box)), 0);
      }
    }
    if (!ERROR_CLASSES.includes(kind)) {
      throw new Misfit(`an instance of ${kind}`);
    }
    this.#error(packet, value as Error, kind, deeper(depth));
  }

  #binary(packet: Packet, type: number, bytes: Uint8Array, max: number): void {
    writeTag(packet, Tag.BINARY);
    writeTag(packet, type);
    writeNumber(packet, max);
    const { length } = bytes;
    this.#check(packet, 4 + length);
    packet.reserve(packet.at + 4 + length + STEP);
    packet.bytes.set(bytes, packet.at + 4);
    packet.endField(length);
  }

  #collection(
    packet: Packet,
    collection: object,
    isMap: boolean,
    depth: number,
  ): void {
    const { prototype } = isMap ? Map : Set;
    const size = unwrap(collection, (it) => Reflect.get(prototype, "size", it));
    this.#check(packet, size);
    writeWord(packet, isMap ? Tag.MAP : Tag.SET, size);
    // Listed first, as a getter may change the collection.
    const parts: unknown[] = [];
    Reflect.apply(prototype.forEach, collection, [
      (value: unknown, key: unknown) =>
        isMap ? parts.push(key, value) : parts.push(value),
    ]);
    let i = 0;
    try {
      for (; i < parts.length; i++) this.#value(packet, parts[i], depth);
    } catch (error) {
      throw behind(stepToPart(parts, i, isMap), error);
    }
  }

  #error(packet: Packet, error: Error, kind: string, depth: number): void {
    writeTag(packet, Tag.ERROR);
    writeTag(packet, ERROR_CLASSES.indexOf(kind));
    this.#value(packet, String(error.name), depth);
    this.#value(packet, String(error.message ?? ""), depth);
    this.#properties(packet, error, hiddenKeysOf(error), depth);
    this.#properties(packet, error, Object.keys(error), depth);
  }
}

// These write into room that exists.

function writeTag(packet: Packet, tag: number): void {
  packet.bytes[packet.at++] = tag;
}

function writeWord(packet: Packet, tag: number, word: number): void {
  const { at } = packet;
  packet.bytes[at] = tag;
  packet.view.setInt32(at + 1, word, true);
  packet.at = at + 5;
}

function writeFloat(packet: Packet, tag: number, float: number): void {
  const { at } = packet;
  packet.bytes[at] = tag;
  packet.view.setFloat64(at + 1, float, true);
  packet.at = at + 9;
}

function writeNumber(packet: Packet, value: number): void {
  const integer = value | 0;
  if (integer !== value || integer === 0 && 1 / value < 0) {
    writeFloat(packet, Tag.FLOAT64, value);
  } else if (integer >>> 7 === 0) writeTag(packet, Tag.SMALL_INT + integer);
  else writeWord(packet, Tag.INT32, integer);
}

function deeper(depth: number): number {
  if (depth === MAX_DEPTH) throw new Excess(TOO_DEEP);
  return depth + 1;
}

/** Leaves out the elements that were written, and those that a getter added. */
function keysBeyond(keys: string[], count: number, length: number): string[] {
  return keys.filter((key) => {
    const index = Number(key) >>> 0;
    const isIndex = `${index}` === key && index < 2 ** 32 - 1;
    return !isIndex || index >= count && index < length;
  });
}

function stepToPart(parts: unknown[], i: number, isMap: boolean): string {
  if (!isMap) return `.values()[${i}]`;
  if (i % 2 === 0) return `.keys()[${i / 2}]`;
  const key = parts[i - 1];
  return typeof key === "object"
    ? `.values()[${i >> 1}]`
    : `.get(${show(key)})`;
}

/** Reads a built-in's inner state, which its proxies and heirs do not have. */
function unwrap<T>(value: object, read: (value: object) => T): T {
  try {
    return read(value);
  } catch {
    const kind = kindOf(Object.getPrototypeOf(value));
    throw new Misfit(`a proxy or imitation of a ${kind}`);
  }
}

function timeOf(date: object): number {
  return Date.prototype.getTime.call(date);
}

/** A copy has flags that are valid, whatever a subclass claims. */
function copyOfRegExp(regExp: object): RegExp {
  return new RegExp(regExp as RegExp);
}
