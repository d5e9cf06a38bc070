/**
 * Queues and a stack for any number of threads. None of them sleeps.
 *
 * ```ts
 * import { int32 } from "@sluice/queues/codec";
 * import { MpmcQueue } from "@sluice/queues/mpmc";
 *
 * new MpmcQueue({ capacity: 1024, codec: int32 }).tryEnqueue(1);
 * ```
 *
 * @module
 */

export { GrowableQueue, type GrowableQueueOptions } from "./growable_queue.ts";
export { MpmcQueue } from "./mpmc_queue.ts";
export { MpmcStack } from "./mpmc_stack.ts";
export type {
  Collection,
  Fillable,
  Queue,
  SharedStructure,
} from "../internal/structures.ts";
export type { Handle } from "../internal/types.ts";
export type { Codec } from "../codec/types.ts";
export type { SharedQueueOptions } from "../store/types.ts";
