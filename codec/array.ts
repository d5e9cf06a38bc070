import { checkSize } from "../internal/_check.ts";
import { formatOf } from "./_format.ts";
import { arrayField } from "./typed/_array_field.ts";
import { bytesOf, fieldOf, Schema } from "./typed/_schema.ts";
import type { Codec, OptionalCodec } from "./types.ts";

/** V8 makes a longer array a dictionary. */
const MAX_LENGTH = 33_554_432;

/**
 * An array's elements, and none of its other properties. A hole counts as `undefined`,
 * which only an `optional` element takes.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.array(codecs.float64, 3);
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue([1, 2.5]);
 * assertEquals(queue.tryDequeue(), [1, 2.5]);
 * ```
 *
 * @typeParam T The type of the elements.
 * @param of The codec of each element.
 * @param maxLength The most elements: 33,554,432 by default, and at most.
 * @returns The codec.
 */
export function array<T>(
  of: OptionalCodec<T>,
  maxLength?: number,
): Codec<(T | undefined)[]>;
/**
 * The same, for elements that must be there.
 *
 * @typeParam T The type of the elements.
 * @param of The codec of each element.
 * @param maxLength The most elements: 33,554,432 by default, and at most.
 * @returns The codec.
 */
export function array<T>(of: Codec<T>, maxLength?: number): Codec<T[]>;
export function array<T>(of: Codec<T>, maxLength?: number): Codec<T[]> {
  const action = "create codec array";
  const format = formatOf(action, of, "its first argument");
  const limit = maxLength === undefined
    ? MAX_LENGTH
    : checkSize(action, "maxLength", maxLength, MAX_LENGTH);
  const name = `array(${format.name}${maxLength ? `, ${maxLength}` : ""})`;
  const schema = new Schema<T[]>({
    name,
    bytes: 4 + limit * bytesOf(format),
    parts: [format],
    newField: () => arrayField(name, fieldOf(format), limit),
  });
  schema.isBounded &&= maxLength !== undefined;
  return schema;
}
