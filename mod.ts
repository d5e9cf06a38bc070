/**
 * Concurrent queues and pools. There are two kinds, as a JavaScript object
 * cannot cross threads:
 *
 * - Shared structures hold values of one codec in a `SharedArrayBuffer`, for any
 *   thread: `BlockingQueue`, `SpscRing`, `MpmcQueue`, `GrowableQueue`,
 *   `MpmcStack`, `SharedLimitedQueue`, `SharedPool` and `RateGate`.
 * - Local structures hold any value by reference, in one thread: `AsyncQueue`,
 *   `LimitedQueue` and `ObjectPool`.
 *
 * ```ts
 * import { BlockingQueue, codecs } from "@sluice/queues";
 *
 * const jobs = new BlockingQueue({ capacity: 1024, codec: codecs.string(256) });
 * await jobs.enqueue("report.csv");
 * jobs.close();
 *
 * // In a worker that was sent `jobs.handle`:
 * const mine = BlockingQueue.attach(jobs.handle, codecs.string(256));
 * for await (const path of mine) console.log(path);
 * ```
 *
 * @module
 */

export * from "./blocking/mod.ts";
/** How values lie in shared memory. */
export * as codecs from "./codec/mod.ts";
export * from "./limited/mod.ts";
export * from "./mpmc/mod.ts";
export * from "./pool/mod.ts";
export * from "./spsc/mod.ts";
