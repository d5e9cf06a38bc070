import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { BlockingQueue } from "../../mod.ts";
import { job, result } from "./messages.ts";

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

const jobs = BlockingQueue.attach(workerData.jobs, job);
const results = BlockingQueue.attach(workerData.results, result);

// A worker may block. The loop ends when `jobs` is closed and empty.
for (const { index, path } of jobs.consumeSync()) {
  let outcome = { hash: "", bytes: 0, error: "" };
  try {
    outcome = { ...outcome, ...hashFile(path) };
  } catch (error) {
    outcome.error = (error as Error).message.split(",")[0]!;
  }
  results.enqueueSync({ index, path, ...outcome });
}
