/**
 * Queues that can be waited on and closed: between threads, and within one.
 *
 * ```ts
 * import { AsyncQueue } from "@sluice/queues/blocking";
 *
 * const queue = new AsyncQueue<string>({ capacity: 16 });
 * await queue.enqueue("job");
 * await queue.dequeue({ timeout: 1000 });
 * ```
 *
 * @module
 */

export { AsyncQueue, type AsyncQueueOptions } from "./async_queue.ts";
export type { BlockingQueueOptions } from "./_backings.ts";
export { BlockingQueue } from "./blocking_queue.ts";
export { QueueClosedError } from "../wait/queue_closed_error.ts";
export type { EnqueueCase, SelectResult } from "./_select_types.ts";
export { select, type SelectOptions } from "./select.ts";
export { selectSync, type SelectSyncOptions } from "./select_sync.ts";
export { WaitGroup } from "./wait_group.ts";
export type { WaitingQueue } from "./waiting_queue.ts";
export type { LingerOptions, WritableOptions } from "./types.ts";
export type {
  Collection,
  Fillable,
  Queue,
  SharedStructure,
} from "../internal/structures.ts";
export type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
export type { Codec } from "../codec/types.ts";
