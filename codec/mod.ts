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

// By `*`, as `deno doc` leaves a named re-export out of the namespace `codecs`.
export * from "./scalars.ts";
export * from "./array.ts";
export * from "./bytes.ts";
export * from "./custom.ts";
export * from "./date.ts";
export * from "./json.ts";
export * from "./literal.ts";
export * from "./nullable.ts";
export * from "./optional.ts";
export * from "./string.ts";
export * from "./struct.ts";
export * from "./structured/mod.ts";
export * from "./union.ts";
export type * from "./types.ts";
