/**
 * Queues that keep the newest items, semaphores, and rate limits.
 *
 * ```ts
 * import { LimitedQueue } from "@sluice/queues/limited";
 *
 * new LimitedQueue<string>({ capacity: 1000 }).enqueue("started");
 * ```
 *
 * @module
 */

export {
  KeyedRateGate,
  type KeyedRateGateOptions,
  type PassOptions,
} from "./keyed_rate_gate.ts";
export { LimitedQueue, type LimitedQueueOptions } from "./limited_queue.ts";
export { RateGate } from "./rate_gate.ts";
export type { RateGateOptions } from "./_rate_options.ts";
export type { Permit } from "./_permit.ts";
export {
  type PermitOptions,
  Semaphore,
  type SemaphoreOptions,
} from "./semaphore.ts";
export { SharedLimitedQueue } from "./shared_limited_queue.ts";
export type * from "../internal/structures.ts";
export type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
export type { Codec } from "../codec/types.ts";
export type { SharedQueueOptions } from "../store/types.ts";
export { SharedSemaphore } from "./shared_semaphore.ts";
