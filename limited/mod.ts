/**
 * Queues that keep the newest items, a semaphore, and a rate limit.
 *
 * ```ts
 * import { LimitedQueue } from "@sluice/queues/limited";
 *
 * new LimitedQueue<string>({ capacity: 1000 }).enqueue("started");
 * ```
 *
 * @module
 */

export { LimitedQueue, type LimitedQueueOptions } from "./limited_queue.ts";
export { RateGate, type RateGateOptions } from "./rate_gate.ts";
export {
  type Permit,
  type PermitOptions,
  Semaphore,
  type SemaphoreOptions,
} from "./semaphore.ts";
export { SharedLimitedQueue } from "./shared_limited_queue.ts";
export type * from "../internal/types.ts";
export type { Codec, SharedQueueOptions } from "../codec/types.ts";
