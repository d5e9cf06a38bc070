// Takes built-in objects apart. It asks the built-in methods, and not the
// object, which may be of a subclass that overrides them.

import { IS_BUN } from "../../internal/_runtime.ts";
import { kindOf } from "./_kind.ts";
import { Uncloneable } from "./_uncloneable.ts";

/** From here on, V8 lists an array's values much faster than its keys. */
const LONG_ARRAY = 256;

/** Calls a built-in method, which throws for a proxy or a mere heir. */
function ask<R>(value: object, method: (this: object) => R): R {
  try {
    return method.call(value);
  } catch {
    const kind = kindOf(Object.getPrototypeOf(value));
    throw new Uncloneable(`a proxy or imitation of a ${kind}`);
  }
}

export function timeOf(date: object): number {
  return ask(date, Date.prototype.getTime);
}

export function copyOfRegExp(regExp: object): RegExp {
  return ask(regExp, () => new RegExp(regExp as RegExp));
}

export function unbox(box: object, prototype: object): unknown {
  return ask(box, prototype.valueOf);
}

export function sizeOf(collection: object, isMap: boolean): number {
  const { prototype } = isMap ? Map : Set;
  return ask(collection, () => Reflect.get(prototype, "size", collection));
}

/** A Set's members, or a Map's keys and values in turn. */
export function partsOf(collection: object, isMap: boolean): unknown[] {
  if (!isMap) return [...Set.prototype.values.call(collection)];
  const parts: unknown[] = [];
  const { forEach } = Map.prototype;
  forEach.call(collection, (value, key) => parts.push(key, value));
  return parts;
}

const EMPTY = {};

/** Whether a hole in `array` might read as something that it inherits. */
export function mayInheritElements(array: unknown[]): boolean {
  for (const _ in EMPTY) return true;
  return Object.getPrototypeOf(array) !== Array.prototype ||
    Array.prototype.length > 0;
}

/**
 * Whether an array without holes has a named property, as a match has. That is
 * dear to find out, and each engine has its own cheapest way.
 */
export function hasNamedKeys(
  array: unknown[],
  length: number,
  isNumeric: boolean,
): boolean {
  if (IS_BUN && isNumeric && length > 4) {
    try {
      // Bun makes a string of each index that it lists, but clones numbers fast.
      const clone = structuredClone(array);
      clone.length = 0;
      return Object.keys(clone).length > 0;
    } catch {
      // It is a proxy, or it has a property that cannot be cloned.
    }
  }
  const byValues = !IS_BUN && length >= LONG_ARRAY;
  return (byValues ? Object.values(array) : Object.keys(array)).length !==
    length;
}

/** An array's named keys, and its indexes from `start` up to `end`. */
export function keysOf(array: unknown[], start: number, end: number): string[] {
  return Object.keys(array).filter((key) => {
    const index = Number(key) >>> 0;
    const isIndex = `${index}` === key && index < 2 ** 32 - 1;
    return !isIndex || index >= start && index < end;
  });
}
