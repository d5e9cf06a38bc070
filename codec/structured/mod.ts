import type { Codec } from "../types.ts";
import { Structured } from "./_format.ts";

/**
 * Any value, as `structuredClone` copies it: primitives, objects, arrays,
 * `Date`, `RegExp`, `Map`, `Set`, `Error`, `ArrayBuffer` and its views, shared
 * references and cycles. An instance of a class arrives as a plain object.
 *
 * A view carries only its own bytes. What cannot be carried whole, such as a
 * function, a `Blob` or shared memory, is a `TypeError` that names its place,
 * and nesting deeper than 100,000 is a `RangeError`. An error always travels,
 * with those of its properties that can.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.structured<{ at: Date; tags: Set<string> }>(256);
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ at: new Date(0), tags: new Set(["a"]) });
 * assertEquals(queue.tryDequeue(), { at: new Date(0), tags: new Set(["a"]) });
 * ```
 *
 * @typeParam T The type of the values. It is not checked at run time.
 * @param maxBytes The greatest encoded size: 256 MiB by default, and at most.
 * @returns The codec.
 */
export function structured<T = unknown>(maxBytes?: number): Codec<T> {
  return new Structured<T>("structured", maxBytes);
}
