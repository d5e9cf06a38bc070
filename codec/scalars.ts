import { Scalar } from "./_scalar.ts";
import type { Codec } from "./types.ts";

/** An integer from −128 to 127. */
export const int8: Codec<number> = /* @__PURE__ */ new Scalar("int8");

/** An integer from 0 to 255. */
export const uint8: Codec<number> = /* @__PURE__ */ new Scalar("uint8");

/** An integer from −32,768 to 32,767. */
export const int16: Codec<number> = /* @__PURE__ */ new Scalar("int16");

/** An integer from 0 to 65,535. */
export const uint16: Codec<number> = /* @__PURE__ */ new Scalar("uint16");

/** An integer from −2³¹ to 2³¹ − 1. */
export const int32: Codec<number> = /* @__PURE__ */ new Scalar("int32");

/** An integer from 0 to 2³² − 1. */
export const uint32: Codec<number> = /* @__PURE__ */ new Scalar("uint32");

/** A number, rounded to 32 bits. One that would overflow is refused. */
export const float32: Codec<number> = /* @__PURE__ */ new Scalar("float32");

/** Any number, `-0` and `NaN` included. */
export const float64: Codec<number> = /* @__PURE__ */ new Scalar("float64");

/** A bigint from −2⁶³ to 2⁶³ − 1. */
export const bigint64: Codec<bigint> = /* @__PURE__ */ new Scalar("bigint64");

/** A bigint from 0 to 2⁶⁴ − 1. */
export const biguint64: Codec<bigint> = /* @__PURE__ */ new Scalar("biguint64");

/** `true` or `false`. */
export const boolean: Codec<boolean> = /* @__PURE__ */ new Scalar("boolean");
