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
 * ```ts ignore
 * // main.ts
 * import { Worker } from "node:worker_threads";
 * import { BlockingQueue } from "@sluice/queues";
 *
 * const jobs = new BlockingQueue({ capacity: 1024 });
 * const url = new URL("./worker.ts", import.meta.url);
 * const worker = new Worker(url, { workerData: jobs.handle });
 * // If the worker throws or exits, `enqueue` rejects instead of hanging.
 * worker.on("error", console.error).on("exit", () => jobs.close("worker ended"));
 *
 * for (let id = 1; id <= 2000; id++) await jobs.enqueue({ id, at: new Date(0) });
 * jobs.close();
 * ```
 *
 * ```ts ignore
 * // worker.ts
 * import { workerData } from "node:worker_threads";
 * import { BlockingQueue } from "@sluice/queues";
 *
 * type Job = { id: number; at: Date };
 *
 * for await (const { id, at } of BlockingQueue.attach<Job>(workerData)) {
 *   if (id === 2000) console.log(at.toJSON());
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
 * // pool.ts
 * import { WorkerPool } from "@sluice/queues";
 * import type { tasks } from "./tasks.ts";
 *
 * const url = new URL("./tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url);
 * console.log(await pool.run("shout", "hi", { timeout: 5000 }));
 * ```
 *
 * Run `main.ts` or `pool.ts` with `deno run -R`, or with `bun`.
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
/**
 * How values lie in shared memory. A `BlockingQueue` takes almost any value by
 * default. A schema is faster, infers the items' type, and refuses what does not fit.
 *
 * ```ts
 * import { BlockingQueue, codecs } from "@sluice/queues";
 *
 * const { array, date, int32, optional, string, struct, union } = codecs;
 *
 * // Keep it in a module that both threads import, as `attach` needs it too.
 * const entry = union("kind", {
 *   request: struct({ at: date, status: int32, user: optional(string()) }),
 *   failure: struct({ at: date, stack: array(string()) }),
 * });
 * type Entry = codecs.Infer<typeof entry>;
 *
 * const log = new BlockingQueue({ capacity: 1024, codec: entry });
 * await log.enqueue({ kind: "request", at: new Date(), status: 200 });
 * const first: Entry = await BlockingQueue.attach(log.handle, entry).dequeue();
 * ```
 */
export * as codecs from "./codec/mod.ts";
export * from "./limited/mod.ts";
export * from "./mpmc/mod.ts";
export * from "./pool/mod.ts";
export * from "./spsc/mod.ts";
export * from "./workers/mod.ts";
