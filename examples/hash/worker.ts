import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { BlockingQueue } from "../../mod.ts";
import type { Job, Result } from "./messages.ts";

const chunk = new Uint8Array(1 << 20);

function hashFile(path: string): { hash: string; bytes: number } {
  const file = openSync(path, "r");
  try {
    const hash = createHash("sha256");
    let bytes = 0;
    for (let count; (count = readSync(file, chunk)) > 0; bytes += count) {
      hash.update(chunk.subarray(0, count));
    }
    return { hash: hash.digest("hex"), bytes };
  } finally {
    closeSync(file);
  }
}

const jobs = BlockingQueue.attach<Job>(workerData.jobs);
const results = BlockingQueue.attach<Result>(workerData.results);

// A worker may block. The loop ends when `jobs` is closed and empty.
for (const job of jobs.consumeSync()) {
  try {
    results.enqueueSync({ ...job, ...hashFile(job.path) });
  } catch (error) {
    results.enqueueSync({ ...job, error: error as Error });
  }
}
