import type { Format } from "../_format.ts";
import { type Member, recordField } from "./_record_field.ts";
import { bytesOf, fieldOf, isOptional, Schema } from "./_schema.ts";

export type Entries<F = Format<unknown>> = readonly (readonly [string, F])[];

/** Such as `{ "id": int32 }`. */
export function nameOfEntries(entries: Entries): string {
  const names = entries.map(([key, { name }]) =>
    `${JSON.stringify(key)}: ${name}`
  );
  return `{ ${names.join(", ")} }`;
}

export function membersOf(entries: Entries): Member[] {
  return entries.map(([key, format]) => (
    { key, field: fieldOf(format), isOptional: isOptional(format) }
  ));
}

export class StructSchema<T> extends Schema<T> {
  readonly entries: Entries;

  constructor(entries: Entries) {
    const name = `struct(${nameOfEntries(entries)})`;
    const parts = entries.map(([, format]) => format);
    super({
      name,
      bytes: parts.reduce((sum, part) => sum + bytesOf(part), 0),
      parts,
      newField: () => recordField(name, membersOf(entries)),
    });
    this.entries = entries;
  }
}
