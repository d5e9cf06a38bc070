import type { Handle } from "../../mod.ts";

/** Ids count up from 1, in the order of the calls. */
export interface Job<Task> {
  id: number;
  task: Task;
}

export type Answer<Result> =
  | { id: number; result: Result }
  | { id: number; error: unknown };

/** What a worker gets as its `workerData`. */
export interface Setup {
  jobs: Handle;
  answers: Handle;
  /**
   * One word that outlives the worker, and so tells what it died with: the id
   * of its latest job, 0 before the first, or `TAKING`.
   */
  badge: BigInt64Array;
}

/** The worker may hold a job whose id it has not shown yet. */
export const TAKING = -1n;
