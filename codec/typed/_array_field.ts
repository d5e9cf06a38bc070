//   [ length: 4 | element | element | … ]

import { wrongValue } from "../_format.ts";
import { type Field, type Input, LABEL, type Output } from "./_field.ts";
import { generate } from "./_generate.ts";
import { FLOAT64_FIELD } from "./_scalar_fields.ts";

/** Checks an array and writes its length, which a getter may change afterwards. */
function writeLength(
  out: Output,
  at: number,
  value: unknown,
  maxLength: number,
): number {
  if (!Array.isArray(value)) {
    throw wrongValue("array", TypeError, LABEL, "an array", value);
  }
  const { length } = value;
  if (length > maxLength) {
    const expected = `at most ${maxLength} elements long`;
    throw wrongValue("array", RangeError, LABEL, expected, length);
  }
  out.view.setInt32(at, length, true);
  return length;
}

function readLength(input: Input): number {
  return input.view.getInt32(input.skip(4), true);
}

function plainField(headBytes: number, item: Field, maxLength: number): Field {
  return {
    headBytes,
    write(out, at, value): number {
      const length = writeLength(out, at, value, maxLength);
      let i = 0;
      try {
        for (at += 4; i < length; i++) {
          out.reserve(at);
          at = item.write(out, at, (value as unknown[])[i]);
        }
      } catch (error) {
        throw out.failedAt(i, error);
      }
      out.reserve(at);
      return at;
    },
    read(input): unknown[] {
      const length = readLength(input);
      const array = new Array(length);
      for (let i = 0; i < length; i++) array[i] = item.read(input);
      return array;
    },
  };
}

/** A loop of its own, or V8 would learn from other arrays to box each float. */
function readFloats(input: Input): unknown[] {
  const length = readLength(input);
  const array = new Array(length);
  for (let i = 0; i < length; i++) array[i] = FLOAT64_FIELD.read(input);
  return array;
}

/** The same loops. A function's own text would not do, as bundlers rewrite it. */
const SOURCE = `{
  headBytes,
  write(out, at, value) {
    const length = writeLength(out, at, value, maxLength);
    let i = 0;
    try {
      for (at += 4; i < length; i++) {
        out.reserve(at);
        at = item.write(out, at, value[i]);
      }
    } catch (error) {
      throw out.failedAt(i, error);
    }
    out.reserve(at);
    return at;
  },
  read(input) {
    const length = readLength(input);
    const array = new Array(length);
    for (let i = 0; i < length; i++) array[i] = item.read(input);
    return array;
  },
}`;

export function arrayField(
  name: string,
  item: Field,
  maxLength: number,
): Field {
  const headBytes = 4 + item.headBytes;
  const values = { headBytes, item, maxLength, writeLength, readLength };
  const field = generate<Field>(name, values, SOURCE) ??
    plainField(headBytes, item, maxLength);
  if (item === FLOAT64_FIELD) field.read = readFloats;
  return field;
}
