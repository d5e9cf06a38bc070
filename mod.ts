/**
 * Passes data between workers, audio threads and the requests of an edge worker,
 * without losing an item or hanging: lock-free queues, a worker pool, and limits
 * for servers.
 *
 * ## Install
 *
 * ```sh
 * deno add jsr:@sluice/queues   # Deno
 * bunx jsr add @sluice/queues   # Bun
 * npx jsr add @sluice/queues    # Node, and bundlers
 * ```
 *
 * ## First programs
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
 * import { WorkerPool } from "@sluice/queues";
 *
 * export const tasks = { shout: (text: string) => text.toUpperCase() };
 * await WorkerPool.serve(tasks);
 * ```
 *
 * ```ts ignore
 * // main.ts
 * import { WorkerPool } from "@sluice/queues";
 * import type { tasks } from "./tasks.ts";
 *
 * const url = new URL("./tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url);
 * await pool.run("shout", "hi", { timeout: 5000 });
 * ```
 *
 * Run that with `deno run -R main.ts`, or `bun main.ts`.
 *
 * ## Choose a structure
 *
 * A shared structure holds copies in a `SharedArrayBuffer`, for any thread. A
 * local one holds any value by reference, in one thread.
 *
 * | You want | Shared | Local |
 * | - | - | - |
 * | To run functions on workers | {@linkcode WorkerPool} | |
 * | A channel: waiting, `close`, `select`, streams | {@linkcode BlockingQueue} | {@linkcode AsyncQueue} |
 * | The fastest path between two threads, or to audio | {@linkcode SpscRing} | |
 * | Many producers and consumers that poll | {@linkcode MpmcQueue}, {@linkcode GrowableQueue} | |
 * | Last in, first out | {@linkcode MpmcStack} | {@linkcode LimitedQueue} |
 * | Only the newest items | {@linkcode SharedLimitedQueue} | {@linkcode LimitedQueue} |
 * | To reuse buffers, or hand them on with no copy | {@linkcode SharedPool} | {@linkcode ObjectPool} |
 * | At most so many calls a second | {@linkcode RateGate} | {@linkcode KeyedRateGate} |
 * | At most so many calls at once | {@linkcode SharedSemaphore} | {@linkcode Semaphore} |
 * | At most so many connections | | {@linkcode ResourcePool} |
 * | To wait until all work is done | {@linkcode WaitGroup} | {@linkcode Semaphore} |
 *
 * ## The manual
 *
 * Start with [the guide](./docs/guide.md), or with
 * [the worker pool](./docs/workers.md). [The README](./README.md#manual) lists
 * every page, and says where Sluice is faster than `postMessage`.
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
