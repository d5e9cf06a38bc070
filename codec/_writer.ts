import {
  ARRAY_BUFFER,
  bytesOfBuffer,
  bytesOfView,
  typeOfView,
} from "./_binary.ts";
import { ERROR_CLASSES, hiddenKeysOf } from "./_errors.ts";
import { checkEmpty, kindOf } from "./_kind.ts";
import { behind, behindPart, Misfit } from "./_misfit.ts";
import { Packet } from "./_packet.ts";
import {
  copyOfRegExp,
  keysOf,
  partsOf,
  propertyCount,
  sizeOf,
  timeOf,
  unbox,
} from "./_parts.ts";
import { Seen } from "./_seen.ts";
import { type Branch, type Properties, rootBranch } from "./_shapes.ts";
import * as Tag from "./_tags.ts";
import { writeAscii, writeUtf16, writeUtf8 } from "./_text.ts";

/** Shallow enough for the stack of any thread that will read it. */
export const MAX_DEPTH = 1024;
export const TOO_DEEP = "too deep";
const TOO_LONG = "too long";
/** Thrown for a value that passes a limit. */
export class Excess {
  readonly limit: typeof TOO_DEEP | typeof TOO_LONG;

  constructor(limit: Excess["limit"]) {
    this.limit = limit;
  }
}

/** Room for a tag and anything short that follows it. */
const STEP = 2 + 2 * Tag.MAX_SHORT;
/** A string that is the whole message has no others to share the text with. */
const MAX_SHORT_ALONE = 32;
const MAX_IDLE_TEXT = 2 ** 16;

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

  // A chain of 1,024 containers must fit the stack of a browser's worker. So
  // each level costs only `#value` and one loop, and both keep few variables.

  #value(packet: Packet, value: unknown, depth: number): void {
    const tag = this.#begin(packet, value, depth);
    if (tag === Tag.END) return;
    if (depth++ === MAX_DEPTH) throw new Excess(TOO_DEEP);
    let keys: string[] | undefined;
    if (tag === Tag.OBJECT) {
      keys = this.#object(packet, value as Properties, depth);
    } else if (tag === Tag.ARRAY) {
      keys = this.#array(packet, value as [], depth);
    } else if (tag === Tag.ERROR) {
      keys = hiddenKeysOf(value as Error);
      this.#properties(packet, value as Properties, keys, depth);
      keys = Object.keys(value as Error);
    } else this.#collection(packet, value as object, tag === Tag.MAP, depth);
    if (keys) this.#properties(packet, value as Properties, keys, depth);
  }

  /** Returns the tag of a container, or END once it has written the value. */
  #begin(packet: Packet, value: unknown, depth: number): number {
    this.#check(packet, 1);
    packet.reserve(packet.at + STEP);
    if (typeof value === "string") this.#string(packet, value, depth);
    else if (typeof value === "number") writeNumber(packet, value);
    else if (typeof value === "boolean") {
      writeTag(packet, value ? Tag.TRUE : Tag.FALSE);
    } else if (typeof value !== "object") this.#rarePrimitive(packet, value);
    else if (value === null) writeTag(packet, Tag.NULL);
    else return this.#beginObject(packet, value);
    return Tag.END;
  }

  #beginObject(packet: Packet, value: object): number {
    const index = this.#seen.meet(value);
    if (index >= 0) {
      this.#hasReferences = true;
      writeWord(packet, Tag.REFERENCE, index);
      return Tag.END;
    }
    if (Array.isArray(value)) return Tag.ARRAY;
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return Tag.OBJECT;
    const kind = kindOf(prototype);
    if (kind === "Object") return Tag.OBJECT;
    if (kind === "Date") writeFloat(packet, Tag.DATE, timeOf(value));
    else if (ArrayBuffer.isView(value)) {
      const type = typeOfView(value);
      this.#binary(packet, type, bytesOfView(value, type), -1);
    } else if (kind === "Map" || kind === "Set") {
      const tag = kind === "Map" ? Tag.MAP : Tag.SET;
      const size = sizeOf(value, tag === Tag.MAP);
      this.#check(packet, size);
      writeWord(packet, tag, size);
      return tag;
    } else if (ERROR_CLASSES.includes(kind)) {
      writeTag(packet, Tag.ERROR);
      writeTag(packet, ERROR_CLASSES.indexOf(kind));
      this.#leaf(packet, String((value as Error).name));
      this.#leaf(packet, String((value as Error).message ?? ""));
      return Tag.ERROR;
    } else this.#rareObject(packet, value, kind);
    return Tag.END;
  }

  /** Writes a primitive that is part of something else. */
  #leaf(packet: Packet, value: unknown): void {
    this.#begin(packet, value, 1);
  }

  #string(packet: Packet, value: string, depth: number): void {
    const { length } = value;
    if (length > (depth === 0 ? MAX_SHORT_ALONE : Tag.MAX_SHORT)) {
      return this.#longString(packet, value);
    }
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
      this.#leaf(packet, value.toString(16));
    }
  }

  /** Returns the keys that are left to write, if any. */
  #object(
    packet: Packet,
    object: Properties,
    depth: number,
  ): string[] | undefined {
    const start = packet.at;
    packet.at = start + 5;
    let shape = rootBranch();
    let rest: string[] | undefined;
    try {
      // Engines read a value fastest in this very pattern.
      for (const key in object) {
        if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
        const next = rest === undefined ? shape.next(key) : undefined;
        if (next === undefined) (rest ??= []).push(key);
        else {
          shape = next;
          this.#value(packet, object[key], depth);
        }
      }
    } catch (error) {
      throw behind(shape.key, error);
    }
    if (rest === undefined && shape.count === 0) checkEmpty(object);
    packet.bytes[start] = rest === undefined ? Tag.OBJECT : Tag.WIDE_OBJECT;
    this.#endObject(packet, start, shape);
    return rest;
  }

  #endObject(packet: Packet, start: number, shape: Branch): void {
    if (shape.message !== this.#message) {
      shape.message = this.#message;
      shape.at = packet.at;
      shape.write(packet);
    }
    packet.view.setInt32(start + 1, shape.at - start, true);
  }

  /** Returns the keys that are left to write, if any. */
  #array(
    packet: Packet,
    array: unknown[],
    depth: number,
  ): string[] | undefined {
    const { length } = array;
    const start = packet.at;
    packet.at = start + 5;
    let count = 0;
    try {
      for (; count < length; count++) {
        const element = array[count];
        if (element === undefined && !Object.hasOwn(array, count)) break;
        this.#value(packet, element, depth);
      }
    } catch (error) {
      throw behind(count, error);
    }
    const isPlain = count === length && propertyCount(array) === length;
    packet.bytes[start] = isPlain ? Tag.ARRAY : Tag.ODD_ARRAY;
    packet.view.setInt32(start + 1, count, true);
    if (isPlain) return undefined;
    this.#leaf(packet, length);
    return keysOf(array, count, length);
  }

  #properties(
    packet: Packet,
    object: Properties,
    keys: string[],
    depth: number,
  ): void {
    let i = 0;
    try {
      for (; i < keys.length; i++) {
        // A getter may have deleted it.
        if (!(keys[i]! in object)) continue;
        this.#leaf(packet, keys[i]);
        this.#value(packet, object[keys[i]!], depth);
      }
    } catch (error) {
      throw behind(keys[i]!, error);
    }
    packet.reserve(packet.at + 1);
    writeTag(packet, Tag.END);
  }

  #collection(
    packet: Packet,
    collection: object,
    isMap: boolean,
    depth: number,
  ): void {
    // Listed first, as a getter may change the collection.
    const parts = partsOf(collection, isMap);
    let i = 0;
    try {
      for (; i < parts.length; i++) this.#value(packet, parts[i], depth);
    } catch (error) {
      throw behindPart(parts, i, isMap, error);
    }
  }

  #rareObject(packet: Packet, value: object, kind: string): void {
    switch (kind) {
      case "ArrayBuffer": {
        const bytes = bytesOfBuffer(value);
        const { prototype } = ArrayBuffer;
        const max = Reflect.get(prototype, "resizable", value)
          ? Reflect.get(prototype, "maxByteLength", value)
          : -1;
        return this.#binary(packet, ARRAY_BUFFER, bytes, max);
      }
      case "RegExp": {
        const { source, flags } = copyOfRegExp(value);
        writeTag(packet, Tag.REGEXP);
        this.#leaf(packet, source);
        return this.#leaf(packet, flags);
      }
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt":
        writeTag(packet, Tag.BOXED);
        return this.#leaf(packet, unbox(value, globalThis[kind].prototype));
      default:
        throw new Misfit(`an instance of ${kind}`);
    }
  }

  #binary(packet: Packet, type: number, bytes: Uint8Array, max: number): void {
    writeTag(packet, Tag.BINARY);
    writeTag(packet, type);
    writeNumber(packet, max);
    const { length } = bytes;
    this.#check(packet, 4 + length);
    packet.reserve(packet.at + 4 + length);
    packet.bytes.set(bytes, packet.at + 4);
    packet.endField(length);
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
