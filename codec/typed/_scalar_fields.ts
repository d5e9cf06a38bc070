// A scalar as a part of a message. The commonest three are small enough for an engine to
// inline. They leave each value that is not plainly right to the scalar's own check.

import * as Type from "../_scalar.ts";
import { boolean, float64, int32 } from "../scalars.ts";
import { type Field, type Input, LABEL, type Output } from "./_field.ts";

function check(codec: unknown, value: unknown): void {
  (codec as Type.Scalar<unknown>).check(value, LABEL);
}

export const FLOAT64_FIELD: Field = {
  headBytes: 8,
  write(out, at, value): number {
    if (typeof value !== "number") check(float64, value);
    out.view.setFloat64(at, value as number, true);
    return at + 8;
  },
  read: (input) => input.view.getFloat64(input.skip(8), true),
};

const INT32_FIELD: Field = {
  headBytes: 4,
  write(out, at, value): number {
    if (typeof value !== "number" || (value | 0) !== value) {
      check(int32, value);
    }
    out.view.setInt32(at, value as number, true);
    return at + 4;
  },
  read: (input) => input.view.getInt32(input.skip(4), true),
};

const BOOLEAN_FIELD: Field = {
  headBytes: 1,
  write(out, at, value): number {
    if (typeof value !== "boolean") check(boolean, value);
    out.view.setUint8(at, value ? 1 : 0);
    return at + 1;
  },
  read: (input) => input.view.getUint8(input.skip(1)) !== 0,
};

class OtherScalarField implements Field {
  readonly headBytes: number;
  readonly #scalar: Type.Scalar<unknown>;

  constructor(scalar: Type.Scalar<unknown>) {
    this.headBytes = scalar.maxBytes;
    this.#scalar = scalar;
  }

  write({ view }: Output, at: number, value: unknown): number {
    const raw = this.#scalar.check(value, LABEL);
    const bytes = this.headBytes;
    if (typeof raw === "bigint") view.setBigInt64(at, raw, true);
    else if (this.#scalar.type === Type.FLOAT32) view.setFloat32(at, raw, true);
    else if (bytes === 4) view.setInt32(at, raw, true);
    else if (bytes === 2) view.setInt16(at, raw, true);
    else view.setInt8(at, raw);
    return at + bytes;
  }

  read(input: Input): number | bigint {
    const { view } = input;
    const at = input.skip(this.headBytes);
    switch (this.#scalar.type) {
      case Type.FLOAT32:
        return view.getFloat32(at, true);
      case Type.UINT32:
        return view.getUint32(at, true);
      case Type.INT16:
        return view.getInt16(at, true);
      case Type.UINT16:
        return view.getUint16(at, true);
      case Type.INT8:
        return view.getInt8(at);
      case Type.UINT8:
        return view.getUint8(at);
      case Type.BIGINT64:
        return view.getBigInt64(at, true);
      default:
        return view.getBigUint64(at, true);
    }
  }
}

export function scalarField(scalar: Type.Scalar<unknown>): Field {
  if (scalar.type === Type.FLOAT64) return FLOAT64_FIELD;
  if (scalar.type === Type.INT32) return INT32_FIELD;
  if (scalar.type === Type.BOOLEAN) return BOOLEAN_FIELD;
  return new OtherScalarField(scalar);
}
