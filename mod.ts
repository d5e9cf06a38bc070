/**
 * Passes data between workers, audio threads and the requests of an edge worker,
 * without losing an item or hanging: lock-free queues, a worker pool, and limits
 * for servers.
 *
 * A queue between threads, with backpressure:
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
 * A pool of workers, with typed tasks:
 *
 * ```ts ignore
 * // tasks.ts
 * export const tasks = { shout: (text: string) => text.toUpperCase() };
 * await WorkerPool.serve(tasks);
 *
 * // main.ts
 * const url = new URL("./tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url);
 * await pool.run("shout", "hi", { timeout: 5000 });
 * ```
 *
 * A shared structure holds copies in a `SharedArrayBuffer`, for any thread. A
 * local one holds any value by reference, in one thread.
 *
 * | You want | Shared | Local |
 * | - | - | - |
 * | To run functions on workers | `WorkerPool` | |
 * | A channel: waiting, `close`, `select`, streams | `BlockingQueue` | `AsyncQueue` |
 * | The fastest path between two threads, or to audio | `SpscRing` | |
 * | Many producers and consumers that poll | `MpmcQueue`, `GrowableQueue` | |
 * | Last in, first out | `MpmcStack` | `LimitedQueue` |
 * | Only the newest items | `SharedLimitedQueue` | `LimitedQueue` |
 * | To reuse buffers, or hand them on with no copy | `SharedPool` | `ObjectPool` |
 * | At most so many calls a second | `RateGate` | `KeyedRateGate` |
 * | At most so many calls at once | `SharedSemaphore` | `Semaphore` |
 * | At most so many connections | | `ResourcePool` |
 * | To wait until all work is done | `WaitGroup` | `Semaphore` |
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
