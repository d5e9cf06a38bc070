import { checkObject, checkSize, mustBe } from "../internal/_check.ts";
import type { Properties } from "./_blank.ts";
import { formatOf, wrongValue } from "./_format.ts";
import { CHOICE_BYTES, Choices, MAX_CHOICES } from "./typed/_choices.ts";
import { type Field, LABEL } from "./typed/_field.ts";
import { recordField } from "./typed/_record_field.ts";
import { bytesOf, Schema } from "./typed/_schema.ts";
import {
  type Entries,
  membersOf,
  nameOfEntries,
  StructSchema,
} from "./typed/_struct_schema.ts";
import type { Codec, UnionOf } from "./types.ts";

const ACTION = "create codec union";

type Variant = StructSchema<unknown>;

/** A variant is a record whose first field is its name, which takes no bytes. */
function variantField(key: string, name: string, variant: Variant): Field {
  const field: Field = { headBytes: 0, write: (_, at) => at, read: () => name };
  const members = membersOf(variant.entries);
  return recordField(`${name}: ${variant.name}`, [{
    key,
    field,
    isOptional: false,
  }, ...members]);
}

function unionField(key: string, variants: Entries<Variant>): Field {
  const names = new Choices("union", variants.map(([name]) => name));
  const fields = variants.map((entry) => variantField(key, ...entry));
  return {
    headBytes: CHOICE_BYTES + Math.max(...fields.map((it) => it.headBytes)),
    write(out, at, value): number {
      if (typeof value !== "object" || value === null) {
        throw wrongValue("union", TypeError, LABEL, "an object", value);
      }
      let index: number;
      try {
        index = names.write(out, at, (value as Properties)[key]);
      } catch (error) {
        throw out.failedAt(key, error);
      }
      return fields[index]!.write(out, at + CHOICE_BYTES, value);
    },
    read: (input) => fields[names.readIndex(input)]!.read(input),
  };
}

function variantOf(key: string, name: string, codec: Codec<unknown>): Variant {
  const label = `variant ${JSON.stringify(name)}`;
  const format = formatOf(ACTION, codec, label);
  const isFit = format instanceof StructSchema &&
    format.entries.every(([field]) => field !== key);
  if (isFit) return format;
  const expected = `a struct that has no field ${JSON.stringify(key)}`;
  throw mustBe(ACTION, label, expected, format.name);
}

/**
 * One of several structs. A property of the value has the name of its variant. All threads
 * must list the variants in the same order.
 *
 * @example Usage
 * ```ts
 * import { codecs, MpmcQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const { int32, struct, union } = codecs;
 * const codec = union("type", { add: struct({ count: int32 }), stop: struct({}) });
 * const queue = new MpmcQueue({ capacity: 8, codec });
 * queue.tryEnqueue({ type: "add", count: 2 });
 * assertEquals(queue.tryDequeue(), { type: "add", count: 2 });
 * ```
 *
 * @typeParam Key The name of that property.
 * @typeParam Variants The codecs of the variants.
 * @param key The name of that property, which the structs leave out.
 * @param variants The struct of each variant, by its name.
 * @returns The codec.
 */
export function union<
  Key extends string,
  Variants extends Record<string, Codec<object>>,
>(key: Key, variants: Variants): Codec<UnionOf<Key, Variants>> {
  if (typeof key !== "string") {
    const expected = 'the name of a property, as in union("type", { … })';
    throw mustBe(ACTION, "key", expected, key);
  }
  checkObject(ACTION, "variants", variants);
  const entries = Object.entries(variants).map(([name, codec]) =>
    [name, variantOf(key, name, codec)] as const
  );
  checkSize(ACTION, "the number of variants", entries.length, MAX_CHOICES);
  const parts = entries.map(([, variant]) => variant);
  return new Schema({
    name: `union(${JSON.stringify(key)}, ${nameOfEntries(entries)})`,
    bytes: CHOICE_BYTES + Math.max(...parts.map(bytesOf)),
    parts,
    newField: () => unionField(key, entries),
  });
}
