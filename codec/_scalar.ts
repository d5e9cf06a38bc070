import { Format } from "./_format.ts";

export const INT32 = 0;
export const FLOAT32 = 1;
export const FLOAT64 = 2;
export const UINT32 = 3;
export const INT16 = 4;
export const UINT16 = 5;
export const INT8 = 6;
export const UINT8 = 7;
export const BIGINT64 = 8;
export const BIGUINT64 = 9;
export const BOOLEAN = 10;

const TYPES = {
  int32: [INT32, Int32Array],
  float32: [FLOAT32, Float32Array],
  float64: [FLOAT64, Float64Array],
  uint32: [UINT32, Uint32Array],
  int16: [INT16, Int16Array],
  uint16: [UINT16, Uint16Array],
  int8: [INT8, Int8Array],
  uint8: [UINT8, Uint8Array],
  bigint64: [BIGINT64, BigInt64Array],
  biguint64: [BIGUINT64, BigUint64Array],
  boolean: [BOOLEAN, Uint8Array],
} as const;

/** Any typed array. Which elements it has is known only at run time. */
export interface Scalars {
  readonly length: number;
  [index: number]: number | bigint;
  set(source: Scalars, offset?: number): void;
  subarray(start: number, end: number): Scalars;
}

export interface ScalarsConstructor {
  new (length: number): Scalars;
  new (buffer: ArrayBufferLike, offset: number, length: number): Scalars;
}

export class Scalar<T> extends Format<T> {
  readonly type: number;
  readonly ArrayType: ScalarsConstructor;
  /** The range of an integer of up to 32 bits. */
  readonly #min: number;
  readonly #max: number;

  constructor(name: keyof typeof TYPES) {
    const [type, ArrayType] = TYPES[name];
    super(name, ArrayType.BYTES_PER_ELEMENT);
    this.type = type;
    this.ArrayType = ArrayType as unknown as ScalarsConstructor;
    const bits = 8 * this.maxBytes;
    this.#min = name.startsWith("int") ? -1 << (bits - 1) : 0;
    this.#max = this.#min + (-1 >>> (32 - bits));
  }

  /** Returns what to store for `value`, or throws. */
  check(value: unknown, label: string): number | bigint {
    const type = this.type;
    if (typeof value !== "number" || type >= BIGINT64) {
      return this.#checkOther(value, label);
    }
    if (type === FLOAT64) return value;
    const fits = type === FLOAT32
      ? Number.isFinite(Math.fround(value)) || !Number.isFinite(value)
      : value >= this.#min && value <= this.#max && Math.floor(value) === value;
    if (fits) return value;
    throw this.#outOfRange(value, label);
  }

  #outOfRange(value: number, label: string): Error {
    const range = this.type === FLOAT32
      ? "within ±3.4e38"
      : `an integer from ${this.#min} to ${this.#max}`;
    return this.wrong(RangeError, label, range, value);
  }

  #checkOther(value: unknown, label: string): number | bigint {
    const type = this.type;
    if (type === BOOLEAN) {
      if (typeof value === "boolean") return value ? 1 : 0;
      throw this.wrong(TypeError, label, "a boolean", value);
    }
    if (type < BIGINT64 || typeof value !== "bigint") {
      const expected = type < BIGINT64 ? "a number" : "a bigint";
      throw this.wrong(TypeError, label, expected, value);
    }
    const isSigned = type === BIGINT64;
    const cut = isSigned ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value);
    if (cut === value) return value;
    const range = isSigned ? "from -2^63 to 2^63 - 1" : "from 0 to 2^64 - 1";
    throw this.wrong(RangeError, label, range, value);
  }
}
