/**
 * A worker pool, and lock-free queues in shared memory.
 *
 * Prefer them to `postMessage` for backpressure, for many workers on one queue,
 * for round trips and for numbers.
 *
 * ```ts
 * import { BlockingQueue } from "@sluice/queues";
 *
 * type Job = { path: string; since: Date };
 *
 * const jobs = new BlockingQueue<Job>({ capacity: 1024 });
 * await jobs.enqueue({ path: "report.csv", since: new Date() });
 * jobs.close();
 *
 * // In a worker that was sent `jobs.handle`:
 * for await (const job of BlockingQueue.attach<Job>(jobs.handle)) {
 *   console.log(job.path, job.since.getFullYear());
 * }
 * ```
 *
 * In a clone of the repository, `npm start -- DIR` hashes every file under `DIR`
 * on a pool of workers, and `npm test` runs the tests on Deno and Bun.
 *
 * `WorkerPool` runs typed tasks on workers. Of the other structures there are
 * two kinds, as an object cannot cross threads:
 *
 * - Shared ones hold copies in a `SharedArrayBuffer`, for any thread:
 *   `BlockingQueue`, `SpscRing`, `MpmcQueue`, `GrowableQueue`, `MpmcStack`,
 *   `SharedLimitedQueue`, `SharedPool` and `RateGate`.
 * - Local ones hold any value by reference, in one thread: `AsyncQueue`,
 *   `LimitedQueue` and `ObjectPool`.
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
export * from "./workers/mod.ts";
