import { Worker as NodeWorker } from "node:worker_threads";
import { WorkerPool } from "../../mod.ts";
import { turn } from "./threads.js";

export const TASKS = new URL("../programs/pool_tasks.js", import.meta.url);

/** Each way to give a pool its workers. */
export const KINDS = {
  "a URL": (url) => url,
  "Node's workers": (url) => () => new NodeWorker(url),
  "web workers": (url) => () => new Worker(url, { type: "module" }),
};

export async function until(condition) {
  while (!condition()) await turn();
}

/** Calls `work` with a pool of one worker, its shared words and its errors. */
export async function withPool(worker, options, work) {
  const words = new Int32Array(new SharedArrayBuffer(64));
  const errors = [];
  const pool = new WorkerPool(worker, {
    workers: 1,
    data: { words, extra: new Map([[1, 2]]) },
    onError: (error) => errors.push(error),
    ...options,
  });
  const reached = (at, count = 1) =>
    until(() => Atomics.load(words, at) >= count);
  const release = () => (Atomics.store(words, 1, 1), Atomics.notify(words, 1));
  try {
    await work({ pool, words, errors, reached, release });
  } finally {
    release();
    await pool.close({ timeout: 0 });
  }
}
