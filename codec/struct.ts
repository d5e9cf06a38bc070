import { checkObject, mustBe } from "../internal/_check.ts";
import { formatOf } from "./_format.ts";
import { StructSchema } from "./typed/_struct_schema.ts";
import type { Codec, StructOf } from "./types.ts";

/**
 * A record of other codecs, nested or not. A value with an unknown field is refused, and
 * so is one that lacks a field which is not `optional`. All threads must list the fields
 * in the same order.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.struct({ id: codecs.int32, name: codecs.string(16) });
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ id: 7, name: "seven" });
 * assertEquals(queue.tryDequeue()?.name, "seven");
 * ```
 *
 * @typeParam T The type of the records, inferred from `fields`.
 * @param fields The codec of each field.
 * @returns The codec.
 */
export function struct<T extends object>(
  fields: {
    readonly [Key in keyof T]: Codec<T[Key]> & { readonly isOptional?: never };
  },
): Codec<T>;
/**
 * The same, with some fields that are `optional`.
 *
 * @typeParam Fields The codecs of the fields.
 * @param fields The codec of each field.
 * @returns The codec.
 */
export function struct<Fields extends Record<string, Codec<unknown>>>(
  fields: Fields,
): Codec<StructOf<Fields>>;
/**
 * The same, for a type that you name.
 *
 * @typeParam T The type of the records.
 * @param fields The codec of each field.
 * @returns The codec.
 */
export function struct<T extends object>(
  fields: { readonly [Key in keyof T]-?: Codec<T[Key]> },
): Codec<T>;
export function struct(fields: Record<string, Codec<unknown>>): Codec<object> {
  const action = "create codec struct";
  checkObject(action, "fields", fields);
  if (Array.isArray(fields)) throw mustBe(action, "fields", "named", fields);
  return new StructSchema(
    Object.entries(fields).map((
      [key, codec],
    ) => [key, formatOf(action, codec, `field ${JSON.stringify(key)}`)]),
  );
}
