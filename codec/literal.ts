import { checkSize, mustBe } from "../internal/_check.ts";
import { CHOICE_BYTES, Choices, MAX_CHOICES } from "./typed/_choices.ts";
import type { Field } from "./typed/_field.ts";
import { Schema } from "./typed/_schema.ts";
import type { Codec } from "./types.ts";

function nameOf(value: string | number | boolean): string {
  if (Object.is(value, -0)) return "-0";
  return typeof value === "string" ? JSON.stringify(value) : `${value}`;
}

function literalField(values: readonly unknown[]): Field {
  const choices = new Choices("literal", values);
  return {
    headBytes: CHOICE_BYTES,
    write(out, at, value): number {
      choices.write(out, at, value);
      return at + CHOICE_BYTES;
    },
    read: (input) => values[choices.readIndex(input)],
  };
}

/**
 * One of some strings, numbers or booleans. It is sent as its index, so all threads must
 * list them in the same order.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const codec = codecs.literal("new", "paid");
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue("paid");
 * assertEquals(queue.tryDequeue(), "paid");
 * ```
 *
 * @typeParam T The union of the values.
 * @param values From 1 to 65,536 different values.
 * @returns The codec.
 */
export function literal<const T extends string | number | boolean>(
  ...values: readonly T[]
): Codec<T> {
  const action = "create codec literal";
  checkSize(action, "the number of values", values.length, MAX_CHOICES);
  const seen = new Set<T>();
  for (const value of values) {
    if (!["string", "number", "boolean"].includes(typeof value)) {
      throw mustBe(action, "a value", "a string, number or boolean", value);
    }
    if (seen.has(value)) throw mustBe(action, "a value", "listed once", value);
    seen.add(value);
  }
  return new Schema({
    name: `literal(${values.map(nameOf).join(", ")})`,
    bytes: CHOICE_BYTES,
    parts: [],
    newField: () => literalField(values),
  });
}
