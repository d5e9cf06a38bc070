/**
 * The wait-free ring from one thread to one other.
 *
 * ```ts
 * import { float32 } from "@sluice/queues/codec";
 * import { SpscRing } from "@sluice/queues/spsc";
 *
 * new SpscRing({ capacity: 1024, codec: float32 }).tryEnqueue(0.5);
 * ```
 *
 * @module
 */

export { SpscRing } from "./spsc_ring.ts";
export type {
  Collection,
  Fillable,
  Queue,
  SharedStructure,
} from "../internal/structures.ts";
export type { Handle } from "../internal/types.ts";
export type { Codec } from "../codec/types.ts";
export type { SharedQueueOptions } from "../store/types.ts";
