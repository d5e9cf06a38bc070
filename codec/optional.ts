import { absentSchema } from "./typed/_absent_schema.ts";
import type { Codec, OptionalCodec } from "./types.ts";

/**
 * In a `struct`, a field that may be missing or `undefined`. It then arrives missing.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.struct({ note: codecs.optional(codecs.string()) });
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ note: undefined });
 * assertEquals(queue.tryDequeue(), {});
 * ```
 *
 * @typeParam T The type of the other values.
 * @param of The codec of those.
 * @returns The codec.
 */
export function optional<T>(of: Codec<T>): OptionalCodec<T> {
  return absentSchema<T>("optional", of, undefined) as Codec<
    T
  > as OptionalCodec<T>;
}
