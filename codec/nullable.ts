import { absentSchema } from "./typed/_absent_schema.ts";
import type { Codec, OptionalCodec } from "./types.ts";

/**
 * The values of another codec, or `null`. A field that is optional stays so.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.nullable(codecs.int32);
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue(null);
 * assertEquals(queue.tryDequeue(), null);
 * ```
 *
 * @typeParam T The type of the other values.
 * @param of The codec of those.
 * @returns The codec.
 */
export function nullable<T>(of: OptionalCodec<T>): OptionalCodec<T | null>;
/**
 * The same, for a value that must be there.
 *
 * @typeParam T The type of the other values.
 * @param of The codec of those.
 * @returns The codec.
 */
export function nullable<T>(of: Codec<T>): Codec<T | null>;
export function nullable<T>(of: Codec<T>): Codec<T | null> {
  return absentSchema("nullable", of, null);
}
