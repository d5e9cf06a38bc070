import {
  BIGINT64,
  BIGUINT64,
  BOOLEAN,
  FLOAT32,
  FLOAT64,
  INT16,
  INT32,
  INT8,
  Scalar,
  UINT16,
  UINT32,
  UINT8,
} from "./_scalar.ts";
import type { Codec } from "./types.ts";

/** An integer from −128 to 127. */
export const int8: Codec<number> = /* @__PURE__ */ new Scalar(
  "int8",
  INT8,
  Int8Array,
  -128,
  127,
);

/** An integer from 0 to 255. */
export const uint8: Codec<number> = /* @__PURE__ */ new Scalar(
  "uint8",
  UINT8,
  Uint8Array,
  0,
  255,
);

/** An integer from −32,768 to 32,767. */
export const int16: Codec<number> = /* @__PURE__ */ new Scalar(
  "int16",
  INT16,
  Int16Array,
  -32768,
  32767,
);

/** An integer from 0 to 65,535. */
export const uint16: Codec<number> = /* @__PURE__ */ new Scalar(
  "uint16",
  UINT16,
  Uint16Array,
  0,
  65535,
);

/** An integer from −2³¹ to 2³¹ − 1. */
export const int32: Codec<number> = /* @__PURE__ */ new Scalar(
  "int32",
  INT32,
  Int32Array,
  -0x80000000,
  0x7fffffff,
);

/** An integer from 0 to 2³² − 1. */
export const uint32: Codec<number> = /* @__PURE__ */ new Scalar(
  "uint32",
  UINT32,
  Uint32Array,
  0,
  0xffffffff,
);

/** A number, rounded to 32 bits. One that would overflow is refused. */
export const float32: Codec<number> = /* @__PURE__ */ new Scalar(
  "float32",
  FLOAT32,
  Float32Array,
);

/** Any number, `-0` and `NaN` included. */
export const float64: Codec<number> = /* @__PURE__ */ new Scalar(
  "float64",
  FLOAT64,
  Float64Array,
);

/** A bigint from −2⁶³ to 2⁶³ − 1. */
export const bigint64: Codec<bigint> = /* @__PURE__ */ new Scalar(
  "bigint64",
  BIGINT64,
  BigInt64Array,
);

/** A bigint from 0 to 2⁶⁴ − 1. */
export const biguint64: Codec<bigint> = /* @__PURE__ */ new Scalar(
  "biguint64",
  BIGUINT64,
  BigUint64Array,
);

/** `true` or `false`. */
export const boolean: Codec<boolean> = /* @__PURE__ */ new Scalar(
  "boolean",
  BOOLEAN,
  Uint8Array,
);
