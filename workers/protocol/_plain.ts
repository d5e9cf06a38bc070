// Bun clones large plain data several times faster than the codec can. For
// arrays, ordinary objects and primitives, both give the same.
//
// The data is copied as it is checked, so that no getter or proxy is asked twice.
// If the check fails, the codec writes the copies in place of their originals.

import {
  hasNamedKeys,
  mayInheritElements,
  Seen,
} from "../../codec/for_workers.ts";
import { listOf } from "./_transfer.ts";

const MAX_DEPTH = 64;
/** About as many bytes as a part takes, beside its text. */
const PART_SIZE = 8;
/** Far below the codec's limit, which the codec is left to enforce. */
const MAX_SIZE = 33_554_432;

export class PlainCopy {
  /** A rough count of bytes, or `MAX_SIZE` and more once a part was not plain. */
  size: number = mayInheritElements([]) ? MAX_SIZE : 0;
  readonly #seen = new Seen();
  /** By the numbers that `#seen` gives their originals. */
  readonly #copies: object[] = [];

  get isPlain(): boolean {
    return this.size < MAX_SIZE;
  }

  /** What was made of `object`, if anything. */
  copyOf(object: object): object {
    return this.#copies[this.#seen.meet(object)] ?? object;
  }

  copy(value: object, depth: number = 0): object {
    const number = this.#seen.meet(value);
    if (number >= 0) return this.#copies[number]!;
    const prototype = Object.getPrototypeOf(value);
    if (depth < MAX_DEPTH && !listOf(value)) {
      if (!Array.isArray(value)) {
        if (prototype === Object.prototype) return this.#object(value, depth);
      } else if (prototype === Array.prototype) {
        return this.#array(value, depth);
      }
    }
    return this.#keep(value);
  }

  #object(value: object, depth: number): object {
    const copy: Record<string, unknown> = { ...value };
    const { size } = this;
    this.#copies.push(copy);
    for (const key in copy) {
      const part = copy[key];
      if (this.#count(part)) copy[key] = this.copy(part, depth + 1);
    }
    // The codec refuses an empty object that has a tag.
    if (this.size !== size || !(Symbol.toStringTag in value)) return copy;
    this.#copies.pop();
    return this.#keep(value);
  }

  #array(value: unknown[], depth: number): object {
    const copy = Array.prototype.slice.call(value);
    const isOdd = copy.includes(undefined) ||
      hasNamedKeys(value, copy.length, typeof copy[0] === "number");
    if (isOdd) return this.#keep(value);
    this.#copies.push(copy);
    for (let i = 0; i < copy.length; i++) {
      const part = copy[i];
      if (this.#count(part)) copy[i] = this.copy(part, depth + 1);
    }
    return copy;
  }

  #keep(value: object): object {
    this.size = MAX_SIZE;
    this.#copies.push(value);
    return value;
  }

  /** Counts a part, and says whether it is to be copied. */
  #count(part: unknown): part is object {
    this.size += PART_SIZE;
    if (typeof part === "string") this.size += part.length;
    else if (typeof part === "object") return part !== null && this.isPlain;
    else if (typeof part === "function" || typeof part === "symbol") {
      this.size = MAX_SIZE;
    }
    return false;
  }
}
