// A consumer of a Redis stream, which runs its jobs on a pool of workers. Start as many
// as you like, on any machines. In this folder:
//
//   npm ci
//   bun main.ts        (or: deno run -A main.ts)
//   redis-cli XADD jobs '*' password hunter2
//
// Each job ends in exactly one of the streams `jobs:done` and `jobs:failed`, and is
// then deleted from `jobs`. It may run
// more than once, if its consumer dies between the work and the acknowledgement.
// REDIS_URL, WORKERS, TIMEOUT and CLAIM_AFTER (in ms) in the environment configure it.

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../mod.ts";
import { connectionPool } from "./connections.ts";
import { type Job, JobStream } from "./job_stream.ts";
import type { tasks } from "./tasks.ts";

const MAX_ATTEMPTS = 3;
const RETRY_MS = 1000;

const { REDIS_URL = "redis://127.0.0.1:6379", WORKERS = 2 } = process.env;
const workers = Number(WORKERS);
const timeout = Number(process.env.TIMEOUT ?? 10_000);
// A job that has been read may wait for one round of jobs, and then runs for another.
const claimAfter = Number(process.env.CLAIM_AFTER ?? 3 * timeout);

const stop = new AbortController();
process.on("SIGTERM", () => stop.abort());
process.on("SIGINT", () => stop.abort());

await using connections = connectionPool(REDIS_URL);
const url = new URL("./tasks.ts", import.meta.url);
await using pool = new WorkerPool<typeof tasks>(url, { workers });
const stream = new JobStream(connections, "jobs");
await stream.joinGroup();
console.log(`Consuming as ${stream.consumer}`);

/** The pool asks for a job only when it has room, so the backlog stays in Redis. */
async function* jobs(): AsyncGenerator<Job> {
  // The signal ends the source, and not the map, so that what was read is finished.
  while (!stop.signal.aborted) {
    try {
      const claimed = await stream.claimAbandoned(workers, claimAfter);
      for (
        const job of claimed.length > 0 ? claimed : await stream.read(workers)
      ) {
        if (job.attempt <= MAX_ATTEMPTS) yield job;
        else await stream.fail(job, "Its last attempt was never acknowledged");
      }
    } catch (error) {
      console.error(`Cannot read: ${error}`);
      await delay(RETRY_MS);
      // A server that has restarted without persistence has forgotten the group.
      await stream.joinGroup().catch(() => {});
    }
  }
}

const options = { ordered: false, window: workers, timeout };
for await (const outcome of pool.mapSettled("hash", jobs(), options)) {
  const job = outcome.input;
  // A job that is not acknowledged stays pending, and is claimed after `claimAfter`.
  try {
    if (outcome.status === "fulfilled") {
      await stream.complete(job, outcome.value);
    } else if (job.attempt >= MAX_ATTEMPTS) {
      await stream.fail(job, outcome.reason);
    } else console.error(`Job ${job.id} failed: ${outcome.reason}`);
  } catch (error) {
    console.error(`Cannot acknowledge job ${job.id}: ${error}`);
  }
}
console.log("Stopped");
