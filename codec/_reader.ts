import { newBinary } from "./_binary.ts";
import { define, ERROR_CLASSES, newError } from "./_errors.ts";
import type { Packet } from "./_packet.ts";
import { type Properties, type Shape, shapeAt } from "./_shapes.ts";
import * as Tag from "./_tags.ts";
import { readUtf16, readUtf8 } from "./_text.ts";

/**
 * How much of the text is decoded at a time. A string that is cut from it keeps
 * all of it alive.
 */
const WINDOW = 1024;

/** Reads what a `Writer` wrote, and trusts it. It runs no user code. */
export class Reader {
  /** The objects so far, if the message refers to any. */
  #objects: object[] | undefined = undefined;
  /** The part of the text that is decoded, and how much of it is used up. */
  #window = "";
  #used = 0;
  /** The bytes of the text, from the window's start on. */
  #textStart = 0;
  #textEnd = 0;
  /** The latest shape, as the objects of a list tend to share it. */
  #shape: Shape | undefined = undefined;
  #shapeStart = 0;

  read(packet: Packet): unknown {
    const start = packet.skipField();
    const end = packet.at;
    const header = packet.view.getInt32(start, true);
    if (header & 1) this.#objects = [];
    this.#textStart = end - (header >> 1);
    this.#textEnd = end;
    this.#used = this.#shapeStart = 0;
    packet.at = start + 4;
    const value = this.#value(packet);
    packet.at = end;
    this.#objects = undefined;
    this.#window = "";
    return value;
  }

  #value(packet: Packet): unknown {
    const at = packet.at + 1;
    const tag = packet.bytes[at - 1]!;
    packet.at = at;
    if (tag <= Tag.MAX_SHORT) return this.#shortString(packet, tag);
    if (tag >= Tag.SMALL_INT) return tag - Tag.SMALL_INT;
    // Containers are all here, so that a level of nesting costs two frames.
    let object: object;
    switch (tag) {
      case Tag.INT32:
        return readWord(packet);
      case Tag.FLOAT64:
        return readFloat(packet);
      case Tag.OBJECT:
        return this.#object(packet);
      case Tag.TRUE:
        return true;
      case Tag.FALSE:
        return false;
      case Tag.ARRAY:
        return this.#array(packet);
      case Tag.NULL:
        return null;
      case Tag.MAP:
        return this.#map(packet);
      case Tag.SET:
        return this.#set(packet);
      case Tag.WIDE_OBJECT:
        object = this.#object(packet);
        break;
      case Tag.ODD_ARRAY:
        object = this.#array(packet);
        lengthen(object as unknown[], this.#value(packet) as number);
        break;
      case Tag.ERROR:
        object = this.#error(packet);
        this.#properties(packet, object, false);
        break;
      default:
        return this.#leaf(packet, tag);
    }
    this.#properties(packet, object, true);
    return object;
  }

  #leaf(packet: Packet, tag: number): unknown {
    const { at, bytes, view } = packet;
    switch (tag) {
      case Tag.SHORT_UTF16:
        packet.at = at + 1 + 2 * bytes[at]!;
        return readUtf16(view, at + 1, bytes[at]!);
      case Tag.UTF8:
        return readUtf8(packet, packet.skipField(), packet.at);
      case Tag.DATE:
        return this.#meet(new Date(readFloat(packet)));
      case Tag.BINARY: {
        packet.at++;
        const max = this.#value(packet) as number;
        const copy = bytes.slice(packet.skipField(), packet.at);
        return this.#meet(newBinary(bytes[at]!, copy, max));
      }
      case Tag.UNDEFINED:
        return undefined;
      case Tag.REFERENCE:
        return this.#objects![readWord(packet)];
      case Tag.BIGINT64:
        packet.at = at + 8;
        return view.getBigInt64(at, true);
      case Tag.BIGINT: {
        const digits = this.#string(packet);
        const size = BigInt(`0x${digits.replace("-", "")}`);
        return digits[0] === "-" ? -size : size;
      }
      case Tag.UTF16: {
        const length = readWord(packet);
        packet.at += 2 * length;
        return readUtf16(view, at + 4, length);
      }
      case Tag.REGEXP:
        return this.#meet(
          new RegExp(this.#string(packet), this.#string(packet)),
        );
      default:
        return this.#meet(Object(this.#value(packet)));
    }
  }

  #meet<T extends object>(object: T): T {
    this.#objects?.push(object);
    return object;
  }

  #string(packet: Packet): string {
    return this.#value(packet) as string;
  }

  #shortString(packet: Packet, length: number): string {
    if (this.#used + length > this.#window.length) {
      const start = this.#textStart += this.#used;
      const end = Math.min(start + WINDOW, this.#textEnd);
      this.#window = readUtf8(packet, start, end);
      this.#used = 0;
    }
    return this.#window.slice(this.#used, this.#used += length);
  }

  #object(packet: Packet): object {
    const shapeStart = packet.at - 1 + readWord(packet);
    if (shapeStart !== this.#shapeStart) {
      this.#shape = shapeAt(packet, shapeStart);
      this.#shapeStart = shapeStart;
    }
    const { keys, Blank, isAssignable, byteLength } = this.#shape!;
    const object = this.#meet(new Blank());
    for (let i = 0; i < keys.length; i++) {
      const value = this.#value(packet);
      if (isAssignable) object[keys[i]!] = value;
      else define(object, keys[i]!, value, true);
    }
    if (packet.at === shapeStart) packet.at += byteLength;
    return object;
  }

  #array(packet: Packet): unknown[] {
    const count = readWord(packet);
    const array = this.#meet(new Array<unknown>(count));
    for (let i = 0; i < count; i++) array[i] = this.#value(packet);
    return array;
  }

  #map(packet: Packet): object {
    const map = this.#meet(new Map());
    for (let size = readWord(packet); size > 0; size--) {
      map.set(this.#value(packet), this.#value(packet));
    }
    return map;
  }

  #set(packet: Packet): object {
    const set = this.#meet(new Set());
    for (let size = readWord(packet); size > 0; size--) {
      set.add(this.#value(packet));
    }
    return set;
  }

  #error(packet: Packet): object {
    const kind = ERROR_CLASSES[packet.bytes[packet.at++]!]!;
    return this.#meet(
      newError(kind, this.#string(packet), this.#string(packet)),
    );
  }

  #properties(packet: Packet, object: object, enumerable: boolean): void {
    while (packet.bytes[packet.at] !== Tag.END) {
      const key = this.#string(packet);
      const value = this.#value(packet);
      if (enumerable && !(key in object)) (object as Properties)[key] = value;
      else define(object, key, value, enumerable);
    }
    packet.at++;
  }
}

function lengthen(array: unknown[], length: number): void {
  if (length === array.length) return;
  // Setting `length` would make room for all the holes.
  array[length - 1] = undefined;
  delete array[length - 1];
}

function readWord(packet: Packet): number {
  const { at } = packet;
  packet.at = at + 4;
  return packet.view.getInt32(at, true);
}

function readFloat(packet: Packet): number {
  const { at } = packet;
  packet.at = at + 8;
  return packet.view.getFloat64(at, true);
}
