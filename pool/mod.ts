/**
 * Pools: of objects and resources in one thread, and of memory blocks between threads.
 *
 * ```ts
 * import { ObjectPool } from "@sluice/queues/pool";
 *
 * const pool = new ObjectPool({ capacity: 8, create: () => new Uint8Array(64) });
 * pool.release(pool.acquire());
 * ```
 *
 * @module
 */

export {
  type Lease,
  ObjectPool,
  type ObjectPoolOptions,
} from "./object_pool.ts";
export {
  type ResourceLease,
  ResourcePool,
  type ResourcePoolOptions,
} from "./resource_pool.ts";
export { SharedPool, type SharedPoolOptions } from "./shared_pool.ts";
export { QueueClosedError } from "../wait/queue_closed_error.ts";
export type { SharedStructure } from "../internal/structures.ts";
export type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
