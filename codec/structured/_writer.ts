import type { Properties } from "../_blank.ts";
import type { Packet } from "../_packet.ts";
import { MAX_SHORT } from "../_text_run.ts";
import * as Binary from "./_binary.ts";
import { ERROR_CLASSES, keysOfError, textOfError } from "./_errors.ts";
import { checkEmpty, kindOf, plainCopyOf } from "./_kind.ts";
import type { Extractor } from "./_extractor.ts";
import { behind, behindPart, TOO_DEEP, Uncloneable } from "./_uncloneable.ts";
import { Output } from "./_output.ts";
import * as Parts from "./_parts.ts";
import { Seen } from "./_seen.ts";
import { spellingOf } from "./_shape_writer.ts";
import * as Tag from "./_tags.ts";

/** These two end a value whose getters make new objects without end. */
export const MAX_DEPTH = 100_000;
const MAX_POSTPONED = 1_000_000;
/** A string that is the whole message has no others to share the text with. */
const MAX_SHORT_ALONE = 32;
const MAX_KEYS = 64;

/** A container whose head is written, at `start`, and whose parts are not. */
type Postponed = [value: object, tag: number, start: number, depth: number];

let messages = 0;

/** A number for a message, by which a shape knows whether it is spelled out in it. */
function nextMessage(): number {
  messages++;
  return messages;
}

/**
 * Writes one message at a time, as `_tags.ts` lays it out. Getters run in here,
 * so nothing that was read from a value is trusted to stay true. A writer that
 * has thrown is not fit for another message.
 */
export class Writer {
  readonly #out = new Output();
  readonly #seen = new Seen();
  /** The keys of the objects that are being written, up to `#keyCount`. */
  readonly #keys: string[] = [];
  #keyCount = 0;
  readonly #deep: Postponed[] = [];
  readonly #errors: Postponed[] = [];
  #message = 0;
  #hasReferences = false;

  write(
    packet: Packet,
    value: unknown,
    limit: number,
    extractor?: Extractor,
  ): void {
    const out = this.#out;
    let at = out.open(packet, limit, extractor);
    this.#message = nextMessage();
    this.#hasReferences = false;
    at = typeof value === "string" && value.length > MAX_SHORT_ALONE
      ? out.longString(at, value)
      : this.#whole(at, value, 0);
    if (this.#errors.length > 0) at = this.#errorParts(at);
    this.#seen.truncate(0);
    out.close(at, this.#hasReferences);
  }

  /** Writes a value, and then what of it lay too deep for the stack. */
  #whole(at: number, value: unknown, depth: number): number {
    at = this.#value(at, value, depth);
    if (this.#deep.length === 0) return at;
    try {
      for (const postponed of this.#deep) at = this.#parts(at, ...postponed);
    } catch (error) {
      throw behind("…", error);
    }
    this.#deep.length = 0;
    return at;
  }

  #value(at: number, value: unknown, depth: number): number {
    const out = this.#out;
    out.makeRoom(at);
    if (typeof value === "string") return out.string(at, value);
    if (typeof value === "number") return out.number(at, value);
    if (typeof value === "boolean") {
      return out.tag(at, value ? Tag.TRUE : Tag.FALSE);
    }
    if (typeof value !== "object") return this.#rarePrimitive(at, value);
    if (value === null) return out.tag(at, Tag.NULL);
    return this.#anyObject(at, value, depth + 1);
  }

  #anyObject(at: number, value: object, depth: number): number {
    const { extractor } = this.#out;
    extractor?.visit(value);
    const index = this.#seen.meet(value);
    if (index >= 0) {
      this.#hasReferences = true;
      return this.#out.word(at, Tag.REFERENCE, index);
    }
    if (Array.isArray(value)) {
      return this.#container(at, value, Tag.ARRAY, depth);
    }
    const prototype = Object.getPrototypeOf(value);
    const kind = prototype === Object.prototype ? "Object" : kindOf(prototype);
    if (kind === "Object") return this.#container(at, value, Tag.OBJECT, depth);
    const extracted = extractor?.object(value, kind) ?? -1;
    if (extracted >= 0) return this.#out.word(at, Tag.EXTRACTED, extracted);
    return this.#builtIn(at, value, kind, depth);
  }

  #container(at: number, value: object, tag: number, depth: number): number {
    if (depth % Tag.STACK_DEPTH !== 0) {
      return this.#parts(at + 5, value, tag, at, depth);
    }
    this.#deep.push([value, tag, at, depth]);
    if (depth > MAX_DEPTH || this.#deep.length > MAX_POSTPONED) throw TOO_DEEP;
    return at + 5;
  }

  /** Writes the parts of a container, and fills in its head at `start`. */
  #parts(
    at: number,
    value: object,
    tag: number,
    start: number,
    depth: number,
  ): number {
    if (tag === Tag.OBJECT) {
      return this.#object(at, value as Properties, start, depth);
    }
    if (tag === Tag.ARRAY) return this.#array(at, value as [], start, depth);
    // Listed first, as a getter may change the collection.
    const parts = Parts.partsOf(value, tag === Tag.MAP);
    this.#out.word(start, tag, parts.length);
    let i = 0;
    try {
      for (; i < parts.length; i++) at = this.#value(at, parts[i], depth);
    } catch (error) {
      throw behindPart(parts, i, tag === Tag.MAP, error);
    }
    return at;
  }

  #object(at: number, value: Properties, start: number, depth: number): number {
    const keys = this.#keys;
    const first = this.#keyCount;
    let end = first;
    let hint = 0;
    let rest: string[] | undefined;
    try {
      // Engines read a value fastest in this very pattern.
      for (const key in value) {
        if (!Object.prototype.hasOwnProperty.call(value, key)) continue;
        if (rest || end - first === MAX_KEYS || key.length > MAX_SHORT) {
          rest ??= [];
          rest.push(key);
          continue;
        }
        hint = (31 * hint + key.length) & 0xffffff;
        keys[end] = key;
        end++;
        this.#keyCount = end;
        at = this.#value(at, value[key], depth);
      }
    } catch (error) {
      throw behind(keys[end - 1]!, error);
    }
    this.#keyCount = first;
    if (rest === undefined && end === first) checkEmpty(value);
    const shape = spellingOf(keys, first, end, hint, this.#message);
    if (shape.message !== this.#message) {
      at = shape.write(this.#out.packet, at, this.#message);
    }
    const tag = rest ? Tag.WIDE_OBJECT : Tag.OBJECT;
    this.#out.word(start, tag, shape.at - start);
    return rest ? this.#properties(at, value, rest, depth) : at;
  }

  #array(at: number, array: unknown[], start: number, depth: number): number {
    const out = this.#out;
    const { length } = array;
    const mayInherit = Parts.mayInheritElements(array);
    const first = length > 1 && !mayInherit ? array[0] : undefined;
    if (typeof first === "number" && (first | 0) !== first) {
      const end = out.floats(at, array, length);
      const isNumeric = end > 0;
      if (isNumeric && !Parts.hasNamedKeys(array, length, isNumeric)) {
        out.word(start, Tag.FLOATS, length);
        return end;
      }
    }
    let count = 0;
    let isNumeric = true;
    try {
      for (; count < length; count++) {
        const element = array[count];
        const mayBeHole = mayInherit || element === undefined;
        if (mayBeHole && !Object.hasOwn(array, count)) break;
        if (typeof element !== "number") isNumeric = false;
        at = this.#value(at, element, depth);
      }
    } catch (error) {
      throw behind(count, error);
    }
    const isPlain = count === length &&
      !Parts.hasNamedKeys(array, length, isNumeric);
    out.word(start, isPlain ? Tag.ARRAY : Tag.ODD_ARRAY, count);
    if (isPlain) return at;
    const keys = Parts.keysOf(array, count, length);
    return this.#properties(this.#value(at, length, 0), array, keys, depth);
  }

  #properties(
    at: number,
    object: object,
    keys: string[],
    depth: number,
  ): number {
    for (const key of keys) {
      try {
        const value = (object as Properties)[key];
        // A getter may have deleted it.
        if (value === undefined && !(key in object)) continue;
        at = this.#value(this.#value(at, key, 0), value, depth);
      } catch (error) {
        throw behind(key, error);
      }
    }
    return this.#mark(at, Tag.END);
  }

  /** They come last, so that they get only the room that is left. */
  #errorParts(at: number): number {
    const errors = this.#errors;
    for (let i = 0; i < errors.length; i++) {
      const [error, , , depth] = errors[i]!;
      const [hidden, shown, others] = keysOfError(error);
      const write = (keys: string[], marksLeft: number): void => {
        // Each later error needs room for its two marks.
        const spare = (): number => marksLeft + 2 * (errors.length - i - 1);
        for (const key of keys) {
          at = this.#propertyIfItFits(at, error, key, depth, spare);
        }
      };
      write(hidden, 2);
      at = this.#mark(at, Tag.TOGGLE);
      write(shown, 1);
      const end = at;
      at = this.#mark(at, Tag.TOGGLE);
      write(others, 1);
      // With no property behind it, the second TOGGLE is overwritten.
      const hasOthers = at > end + 1;
      at = this.#mark(hasOthers ? at : end, Tag.END);
    }
    errors.length = 0;
    return at;
  }

  /** Writes a property whole, or else leaves no trace of it. */
  #propertyIfItFits(
    at: number,
    error: object,
    key: string,
    depth: number,
    spare: () => number,
  ): number {
    const { text } = this.#out;
    const textBefore = text.length;
    const seenBefore = this.#seen.count;
    const errorsBefore = this.#errors.length;
    try {
      const value = (error as Properties)[key];
      const end = this.#whole(this.#value(at, key, 0), value, depth);
      this.#out.check(end + spare());
      return end;
    } catch {
      text.length = textBefore;
      this.#seen.truncate(seenBefore);
      this.#errors.length = errorsBefore;
      this.#deep.length = 0;
      this.#keyCount = 0;
      // The shapes that it spelled out are gone, so all are spelled anew.
      this.#message = nextMessage();
      return at;
    }
  }

  #mark(at: number, tag: number): number {
    this.#out.makeRoom(at);
    return this.#out.tag(at, tag);
  }

  #rarePrimitive(at: number, value: unknown): number {
    const out = this.#out;
    if (value === undefined) return out.tag(at, Tag.UNDEFINED);
    if (typeof value !== "bigint") throw new Uncloneable(`a ${typeof value}`);
    if (BigInt.asIntN(64, value) !== value) {
      return this.#leaves(at, Tag.BIGINT, value.toString(16));
    }
    out.packet.view.setBigInt64(at + 1, value, true);
    return out.tag(at, Tag.BIGINT64) + 8;
  }

  #leaves(at: number, tag: number, ...primitives: unknown[]): number {
    at = this.#out.tag(at, tag);
    for (const each of primitives) at = this.#value(at, each, 0);
    return at;
  }

  #builtIn(at: number, value: object, kind: string, depth: number): number {
    const out = this.#out;
    if (ArrayBuffer.isView(value)) {
      const type = Binary.typeOfView(value);
      return this.#binary(at, type, Binary.bytesOfView(value, type), -1);
    }
    switch (kind) {
      case "Date":
        return out.float(at, Tag.DATE, Parts.timeOf(value));
      case "Map":
      case "Set": {
        const isMap = kind === "Map";
        out.check(at + Parts.sizeOf(value, isMap));
        return this.#container(at, value, isMap ? Tag.MAP : Tag.SET, depth);
      }
      case "ArrayBuffer":
        return this.#binary(at, ...Binary.partsOfBuffer(value));
      case "RegExp": {
        const { source, flags } = Parts.copyOfRegExp(value);
        return this.#leaves(at, Tag.REGEXP, source, flags);
      }
      case "Number":
      case "String":
      case "Boolean":
      case "BigInt": {
        const primitive = Parts.unbox(value, globalThis[kind].prototype);
        return this.#leaves(at, Tag.BOXED, primitive);
      }
    }
    const index = ERROR_CLASSES.indexOf(kind);
    if (index < 0) {
      return this.#container(at, plainCopyOf(value, kind), Tag.OBJECT, depth);
    }
    if (depth > MAX_DEPTH) throw TOO_DEEP;
    this.#errors.push([value, Tag.ERROR, at, depth]);
    const name = textOfError(value, "name") ?? kind;
    const message = textOfError(value, "message") ?? "";
    return this.#leaves(at, Tag.ERROR, index, name, message);
  }

  #binary(at: number, type: number, bytes: Uint8Array, max: number): number {
    return this.#out.bytes(this.#leaves(at, Tag.BINARY, type, max), bytes);
  }
}
