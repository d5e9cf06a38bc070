/**
 * A pool of workers that runs typed tasks, and never leaves a caller waiting.
 *
 * ```ts ignore
 * // tasks.ts
 * import { WorkerPool } from "@sluice/queues/workers";
 *
 * export const tasks = { double: (n: number) => 2 * n };
 * await WorkerPool.serve(tasks);
 *
 * // main.ts
 * import type { tasks } from "./tasks.ts";
 *
 * const url = new URL("./tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url);
 * await pool.run("double", 21, { timeout: 500 });
 * ```
 *
 * @module
 */

export type {
  MapOptions,
  MapSettledOptions,
  MapSettledResult,
  ReservedWorker,
  RunOptions,
  ServeOptions,
  StreamOptions,
  TaskContext,
  TaskOptions,
  WorkerPoolOptions,
} from "./types.ts";
export { WorkerDiedError } from "./worker_died_error.ts";
export { WorkerPool } from "./worker_pool.ts";
