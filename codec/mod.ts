/**
 * Codecs say how a value lies in shared memory. A value comes out as it went
 * in, or the enqueue throws: `TypeError` for the wrong type, `RangeError` for
 * one that is too long or out of range. `structured` carries any value; the
 * others check a type, or are smaller and faster for theirs.
 *
 * ```ts
 * import { float64, string, struct } from "@sluice/queues/codec";
 * import { MpmcQueue } from "@sluice/queues/mpmc";
 *
 * const codec = struct({ sensor: string(32), value: float64 });
 * new MpmcQueue({ capacity: 64, codec }).tryEnqueue({ sensor: "a", value: 1 });
 * ```
 *
 * @module
 */

export * from "./scalars.ts";
export { array } from "./array.ts";
export { bytes } from "./bytes.ts";
export { custom, type CustomOptions } from "./custom.ts";
export { date } from "./date.ts";
export { json } from "./json.ts";
export { literal } from "./literal.ts";
export { nullable } from "./nullable.ts";
export { optional } from "./optional.ts";
export { string } from "./string.ts";
export { struct } from "./struct.ts";
export { structured } from "./structured/mod.ts";
export type {
  Codec,
  Flat,
  Infer,
  OptionalCodec,
  StructOf,
  UnionOf,
} from "./types.ts";
export { union } from "./union.ts";
