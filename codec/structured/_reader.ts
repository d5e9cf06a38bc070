import type { Properties } from "../_blank.ts";
import type { Packet } from "../_packet.ts";
import { readText, UTF16 } from "../_tagged_text.ts";
import { MAX_SHORT, TextRunReader } from "../_text_run.ts";
import { newBinary } from "./_binary.ts";
import { define, ERROR_CLASSES, newError } from "./_errors.ts";
import { type Shape, shapeAt } from "./_shape_reader.ts";
import * as Tag from "./_tags.ts";

let messages = 0;

/** Reads what a `Writer` wrote, and trusts it. It runs no user code. */
export class Reader {
  #message = 0;
  /** The objects so far, if the message refers to any. */
  #objects: object[] | undefined = undefined;
  /** Each fills a container that lay too deep for the stack. */
  readonly #deep: (() => void)[] = [];
  readonly #errors: [error: object, depth: number][] = [];
  readonly #text = new TextRunReader();
  #extracted: readonly unknown[] | undefined = undefined;

  read(packet: Packet, extracted: readonly unknown[] | undefined): unknown {
    this.#extracted = extracted;
    const start = packet.skipField();
    const end = packet.at;
    const header = packet.view.getInt32(start, true);
    if (header & 1) this.#objects = [];
    messages++;
    this.#message = messages;
    this.#text.open(end - (header >> 1), end);
    packet.at = start + 4;
    const value = this.#whole(packet, 0);
    if (this.#errors.length > 0) this.#errorParts(packet);
    packet.at = end;
    this.#objects = undefined;
    this.#extracted = undefined;
    this.#text.close();
    return value;
  }

  #whole(packet: Packet, depth: number): unknown {
    const value = this.#value(packet, depth);
    if (this.#deep.length === 0) return value;
    for (const fill of this.#deep) fill();
    this.#deep.length = 0;
    return value;
  }

  #value(packet: Packet, depth: number): unknown {
    const tag = packet.bytes[packet.at]!;
    packet.at++;
    if (tag <= MAX_SHORT) return this.#text.next(packet, tag);
    if (tag >= Tag.SMALL_INT) return tag - Tag.SMALL_INT;
    if (tag === Tag.INT32) return readWord(packet);
    if (tag === Tag.FLOAT64) return readFloat(packet);
    if (tag >= Tag.OBJECT) return this.#container(packet, tag, depth + 1);
    if (tag === Tag.TRUE || tag === Tag.FALSE) return tag === Tag.TRUE;
    return tag === Tag.NULL ? null : this.#leaf(packet, tag, depth + 1);
  }

  #container(packet: Packet, tag: number, depth: number): object {
    const start = packet.at - 1;
    let word = readWord(packet);
    let shape: Shape | undefined;
    let object: object;
    if (tag <= Tag.WIDE_OBJECT) {
      word += start;
      shape = shapeAt(packet, word, this.#message);
      object = shape.newObject();
    } else if (tag <= Tag.ODD_ARRAY) object = new Array(word);
    // A place of its own, or V8 would learn to box all floats.
    else if (tag === Tag.FLOATS) object = new Array(word);
    else object = tag === Tag.MAP ? new Map() : new Set();
    this.#objects?.push(object);
    if (depth % Tag.STACK_DEPTH === 0) {
      this.#postpone(packet, object, tag, word, shape, depth);
    } else this.#parts(packet, object, tag, word, shape, depth);
    return object;
  }

  #postpone(
    ...args: [Packet, object, number, number, Shape | undefined, number]
  ): void {
    this.#deep.push(() => this.#parts(...args));
  }

  /** `word` is the number of parts, or for an object where its shape lies. */
  #parts(
    packet: Packet,
    object: object,
    tag: number,
    word: number,
    shape: Shape | undefined,
    depth: number,
  ): void {
    if (shape !== undefined) {
      this.#fields(packet, object as Properties, shape, depth);
      if (packet.at === word) packet.at += shape.byteLength;
    } else if (tag <= Tag.ODD_ARRAY) {
      for (let i = 0; i < word; i++) {
        (object as unknown[])[i] = this.#value(packet, depth);
      }
      if (tag === Tag.ODD_ARRAY) {
        lengthen(object as [], this.#value(packet, 0) as number);
      }
    } else if (tag === Tag.FLOATS) {
      for (let i = 0; i < word; i++) {
        (object as number[])[i] = readFloat(packet);
      }
    } else if (object instanceof Map) {
      for (let i = 0; i < word; i += 2) {
        object.set(this.#value(packet, depth), this.#value(packet, depth));
      }
    } else if (object instanceof Set) {
      for (let i = 0; i < word; i++) object.add(this.#value(packet, depth));
    }
    if (tag !== Tag.WIDE_OBJECT && tag !== Tag.ODD_ARRAY) return;
    while (!skip(packet, Tag.END)) {
      const key = this.#string(packet);
      const value = this.#value(packet, depth);
      if (key in object) define(object, key, value, "enumerable");
      else (object as Properties)[key] = value;
    }
  }

  #fields(
    packet: Packet,
    object: Properties,
    shape: Shape,
    depth: number,
  ): void {
    const { keys, Blank, isAssignable } = shape;
    for (let i = 0; i < keys.length; i++) {
      const value = this.#value(packet, depth);
      // Two places, so that rare shapes do not slow down the hot ones.
      if (Blank !== undefined) object[keys[i]!] = value;
      else if (isAssignable) object[keys[i]!] = value;
      else define(object, keys[i]!, value, "enumerable");
    }
  }

  #errorParts(packet: Packet): void {
    for (const [error, depth] of this.#errors) {
      let isShown = false;
      while (!skip(packet, Tag.END)) {
        if (skip(packet, Tag.TOGGLE)) isShown = !isShown;
        else {
          const key = this.#string(packet);
          define(
            error,
            key,
            this.#whole(packet, depth),
            isShown ? "enumerable" : "hidden",
          );
        }
      }
    }
    this.#errors.length = 0;
  }

  #leaf(packet: Packet, tag: number, depth: number): unknown {
    if (tag <= UTF16) return readText(packet, tag);
    const { at, view } = packet;
    switch (tag) {
      case Tag.DATE:
        return this.#meet(new Date(readFloat(packet)));
      case Tag.BINARY: {
        const type = this.#value(packet, 0) as number;
        const max = this.#value(packet, 0) as number;
        const length = readWord(packet);
        const copy = length < 0
          ? new Uint8Array(this.#extracted![~length] as ArrayBuffer)
          : readBytes(packet, length);
        return this.#meet(newBinary(type, copy, max));
      }
      case Tag.EXTRACTED: {
        const part = this.#extracted![readWord(packet)];
        return typeof part === "string" ? part : this.#meet(part as object);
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
      case Tag.REGEXP: {
        const source = this.#string(packet);
        return this.#meet(new RegExp(source, this.#string(packet)));
      }
      case Tag.ERROR: {
        const kind = ERROR_CLASSES[this.#value(packet, 0) as number]!;
        const name = this.#string(packet);
        const error = newError(kind, name, this.#string(packet));
        this.#errors.push([error, depth]);
        return this.#meet(error);
      }
      default:
        return this.#meet(Object(this.#value(packet, 0)));
    }
  }

  #meet<T extends object>(object: T): T {
    this.#objects?.push(object);
    return object;
  }

  #string(packet: Packet): string {
    return this.#value(packet, 0) as string;
  }
}

function lengthen(array: unknown[], length: number): void {
  if (length === array.length) return;
  // Setting `length` would make room for all the holes.
  array[length - 1] = undefined;
  delete array[length - 1];
}

/** Steps over `tag`, if that comes next. */
function skip(packet: Packet, tag: number): boolean {
  if (packet.bytes[packet.at] !== tag) return false;
  packet.at++;
  return true;
}

function readBytes(packet: Packet, length: number): Uint8Array {
  const { at } = packet;
  packet.at = at + length;
  return packet.bytes.slice(at, at + length);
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
