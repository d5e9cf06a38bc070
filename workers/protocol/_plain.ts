// Plain data is what the runtime clones just as the codec would copy it: primitives,
// ordinary objects and arrays. Bun clones it several times faster than the codec can.
// Deno does so only for long text, alone or in a small flat object.

import { hasNamedKeys, mayInheritElements } from "../../codec/for_workers.ts";
import { IS_BUN, IS_DENO } from "../../internal/for_workers.ts";
import { listOf } from "./_transfer.ts";

/** About as many bytes as a part takes, beside its text. */
const PART_BYTES = 8;
/** Far below the codec's limit, which the codec is left to enforce. */
const MAX_BYTES = 33_554_432;
const NOT_PLAIN = MAX_BYTES;
/** This also ends a cycle. */
const MAX_DEPTH = 64;
const MAX_FLAT_KEYS = 32;

/** Adds about the bytes of `value` to `bytes`. It stops at `MAX_BYTES`. */
function addSize(bytes: number, value: unknown, depthLeft: number): number {
  if (typeof value === "string") return bytes + PART_BYTES + value.length;
  if (typeof value === "object" && value !== null) {
    if (depthLeft === 0 || listOf(value)) return NOT_PLAIN;
    return Array.isArray(value)
      ? addElements(bytes + PART_BYTES, value, depthLeft - 1)
      : addProperties(bytes + PART_BYTES, value, depthLeft - 1);
  }
  const isRefused = typeof value === "function" || typeof value === "symbol";
  return isRefused ? NOT_PLAIN : bytes + PART_BYTES;
}

function addElements(
  bytes: number,
  array: unknown[],
  depthLeft: number,
): number {
  if (!IS_BUN || mayInheritElements(array)) return NOT_PLAIN;
  const { length } = array;
  for (let i = 0; i < length; i++) {
    const element = array[i];
    // It may be a hole.
    if (element === undefined) return NOT_PLAIN;
    bytes = addSize(bytes, element, depthLeft);
    if (bytes >= MAX_BYTES) return NOT_PLAIN;
  }
  const isOdd = hasNamedKeys(array, length, typeof array[0] === "number");
  return isOdd ? NOT_PLAIN : bytes;
}

function addProperties(
  bytes: number,
  object: object,
  depthLeft: number,
): number {
  if (Object.getPrototypeOf(object) !== Object.prototype) return NOT_PLAIN;
  let count = 0;
  for (const key in object) {
    count++;
    bytes = addSize(bytes, (object as Record<string, unknown>)[key], depthLeft);
    if (bytes >= MAX_BYTES || !IS_BUN && count > MAX_FLAT_KEYS) {
      return NOT_PLAIN;
    }
  }
  // The codec refuses an empty object that has a tag.
  return count === 0 && Symbol.toStringTag in object ? NOT_PLAIN : bytes;
}

/** About the bytes of a value that this runtime clones fast, or 0 for any other. */
export function plainSize(value: unknown): number {
  if (!IS_BUN && !IS_DENO) return 0;
  const bytes = addSize(0, value, IS_BUN ? MAX_DEPTH : 1);
  return bytes < MAX_BYTES ? bytes : 0;
}

/** On Bun it throws for a proxy, which `plainSize` cannot tell from its target. */
export function copyPlain(value: unknown): unknown {
  if (typeof value !== "object") return value;
  return IS_BUN ? structuredClone(value) : { ...value };
}
