//   [ 0 ] or [ 1 | field ]

import { formatOf } from "../_format.ts";
import type { Codec } from "../types.ts";
import type { Field, Input, Output } from "./_field.ts";
import { bytesOf, fieldOf, isOptional, Schema } from "./_schema.ts";

type Absent = null | undefined;

class AbsentField implements Field {
  readonly headBytes: number;
  readonly #field: Field;
  readonly #absent: Absent;

  constructor(field: Field, absent: Absent) {
    this.headBytes = 1 + field.headBytes;
    this.#field = field;
    this.#absent = absent;
  }

  write(out: Output, at: number, value: unknown): number {
    const isAbsent = value === this.#absent;
    out.view.setUint8(at, isAbsent ? 0 : 1);
    return isAbsent ? at + 1 : this.#field.write(out, at + 1, value);
  }

  read(input: Input): unknown {
    const isAbsent = input.view.getUint8(input.skip(1)) === 0;
    return isAbsent ? this.#absent : this.#field.read(input);
  }
}

/** The values of `of`, and also `absent`. */
export function absentSchema<T>(
  kind: string,
  of: Codec<unknown>,
  absent: Absent,
): Schema<T> {
  const format = formatOf(`create codec ${kind}`, of, "its argument");
  return new Schema({
    name: `${kind}(${format.name})`,
    bytes: 1 + bytesOf(format),
    parts: [format],
    isOptional: absent === undefined || isOptional(format),
    newField: () => new AbsentField(fieldOf(format), absent),
  });
}
