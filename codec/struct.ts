import { checkObject } from "../internal/_check.ts";
import { type Format, formatOf, PacketFormat, refusal } from "./_format.ts";
import type { Packet } from "./_packet.ts";
import { FLOAT64, INT32, Scalar } from "./_scalar.ts";
import { ScalarField } from "./_scalar_field.ts";
import type { Codec } from "./types.ts";

type Values = Record<string, unknown>;

interface Field {
  readonly key: string;
  readonly label: string;
  readonly given: Format<unknown>;
  readonly format: PacketFormat<unknown>;
  /** The type of a scalar, or −1. */
  readonly type: number;
}

function labelOf(path: string): string {
  return `field ${JSON.stringify(path)}`;
}

function fieldOf(key: string, given: Format<unknown>, parent?: string): Field {
  const path = parent === undefined ? key : `${parent}.${key}`;
  return {
    key,
    label: labelOf(path),
    given,
    format: partOf(given, path),
    type: given instanceof Scalar ? given.type : -1,
  };
}

function partOf(format: Format<unknown>, path: string): PacketFormat<unknown> {
  if (format instanceof Struct) return format.within(path);
  if (format instanceof Scalar) return new ScalarField(format);
  return format as PacketFormat<unknown>;
}

class Struct<T> extends PacketFormat<T> {
  readonly #fields: Field[];
  readonly #keys: Record<string, null>;
  /** Whether a key such as `__proto__` cannot simply be assigned. */
  readonly #shadows: boolean;

  constructor(fields: Field[]) {
    const name = (f: Field): string =>
      `${JSON.stringify(f.key)}: ${f.format.name}`;
    super(
      `struct({ ${fields.map(name).join(", ")} })`,
      fields.reduce((sum, field) => sum + field.format.maxBytes, 0),
      fields.some((field) => field.format.isFallible),
    );
    this.isBounded = fields.every((field) => field.format.isBounded);
    this.#fields = fields;
    this.#keys = Object.fromEntries(fields.map(({ key }) => [key, null]));
    this.#shadows = fields.some(({ key }) => key in Object.prototype);
  }

  /** A copy whose errors name its fields as those of the field at `path`. */
  within(path: string): Struct<T> {
    return new Struct(
      this.#fields.map((field) => fieldOf(field.key, field.given, path)),
    );
  }

  write(packet: Packet, value: unknown, label: string): void {
    if (typeof value !== "object" || value === null) {
      throw this.wrong(TypeError, label, "an object", value);
    }
    const record = value as Values;
    const fields = this.#fields;
    let done = 0;
    // One pass finds unknown keys, and reads those that come in order.
    for (const key in record) {
      const field = fields[done];
      if (field?.key === key) {
        writeField(packet, field, record[key]);
        done++;
      } else if (!Object.hasOwn(this.#keys, key)) {
        throw refusal(
          TypeError,
          `Cannot encode ${this.name}: ${label} has the unknown field ` +
            `${JSON.stringify(key)}, which would be lost`,
        );
      }
    }
    for (; done < fields.length; done++) {
      writeField(packet, fields[done]!, record[fields[done]!.key]);
    }
  }

  read(packet: Packet): T {
    const record: Values = this.#shadows ? { ...this.#keys } : {};
    const fields = this.#fields;
    for (let i = 0; i < fields.length; i++) {
      assign(record, i, fields[i]!.key, readField(packet, fields[i]!));
    }
    return record as T;
  }
}

/**
 * Alike on purpose: an access site that sees few keys is several times faster.
 */
function assign(record: Values, at: number, key: string, value: unknown): void {
  if (at === 0) record[key] = value;
  else if (at === 1) record[key] = value;
  else if (at === 2) record[key] = value;
  else if (at === 3) record[key] = value;
  else if (at === 4) record[key] = value;
  else if (at === 5) record[key] = value;
  else if (at === 6) record[key] = value;
  else record[key] = value;
}

// The commonest fields are spelled out, small enough to be inlined.

function writeField(packet: Packet, field: Field, value: unknown): void {
  const { at, view } = packet;
  if (typeof value === "number" && at + 8 <= packet.size) {
    if (field.type === FLOAT64) {
      packet.at = at + 8;
      return view.setFloat64(at, value, true);
    }
    if (field.type === INT32 && (value | 0) === value) {
      packet.at = at + 4;
      return view.setInt32(at, value, true);
    }
  }
  field.format.write(packet, value, field.label);
}

function readField(packet: Packet, field: Field): unknown {
  const { at, view } = packet;
  if (field.type === FLOAT64) {
    packet.at = at + 8;
    return view.getFloat64(at, true);
  }
  if (field.type !== INT32) return field.format.read(packet);
  packet.at = at + 4;
  return view.getInt32(at, true);
}

/**
 * A record of other codecs, nested or not. A value with a missing or an unknown
 * field is refused. All threads must list the fields in the same order.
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
  fields: { readonly [Key in keyof T]: Codec<T[Key]> },
): Codec<T> {
  const action = "create codec struct";
  checkObject(action, "fields", fields);
  const entries: [string, Codec<unknown>][] = Object.entries(fields);
  if (entries.length === 0 || Array.isArray(fields)) {
    throw new TypeError(`Cannot ${action}: it needs at least one named field`);
  }
  return new Struct<T>(
    entries.map(([key, codec]) =>
      fieldOf(key, formatOf(action, codec, labelOf(key)))
    ),
  );
}
