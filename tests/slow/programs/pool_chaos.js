// Calls a pool among random aborts, timeouts, exits, crashes and terminations.
// Usage: pool_chaos.js [CALLS] [SEED]. Half of the calls go to each kind of worker.

import process from "node:process";
import { WorkerPool } from "../../../mod.ts";
import { NOTICES } from "../../../workers/protocol/mod.ts";
import { KINDS } from "../../support/pools.js";
import { check, seededRandom } from "../../support/seeded.js";

const CALLS = Number(process.argv[2] ?? 100_000) / 2;
const TASKS = new URL("./pool_chaos_tasks.js", import.meta.url);
const CONCURRENCY = 2;
const random = seededRandom(Number(process.argv[3] ?? 1));

function heap() {
  for (let i = 0; i < 2; i++) globalThis.Bun ? Bun.gc(true) : globalThis.gc();
  return process.memoryUsage().heapUsed;
}

function kindOf(roll) {
  return roll < 2
    ? "exit"
    : roll < 4
    ? "crash"
    : roll < 100
    ? "wait"
    : roll < 300
    ? "throw"
    : "plain";
}

async function run(make) {
  const words = (count) => new Int32Array(new SharedArrayBuffer(4 * count));
  const data = { runs: words(CALLS), runners: words(CALLS), count: words(1) };
  const ready = [];
  let started = 0;
  const hire = () => {
    const worker = make();
    const onMessage = (message) =>
      (message.data ?? message) === NOTICES.ready && ready.push(worker);
    if (worker.on) worker.on("message", onMessage);
    else worker.addEventListener("message", onMessage);
    started++;
    return worker;
  };
  const pool = new WorkerPool(hire, {
    workers: 3,
    capacity: 16,
    data,
    // Some deaths cost no call.
    onError() {},
  });
  const report = {
    results: 0,
    thrown: 0,
    cancelled: 0,
    died: 0,
    terminated: 0,
  };
  /** The calls that each death cost. */
  const deaths = new Map();
  let next = 0;
  let early;

  async function call(id) {
    const kind = kindOf(random(10_000));
    const pad = "x".repeat(random(20) === 0 ? random(9000) : 0);
    const stop = new AbortController();
    const timeout = random(20) === 0 ? random(3) : undefined;
    const result = pool.run("work", { id, kind, pad }, {
      signal: stop.signal,
      timeout,
    });
    const roll = random(40);
    if (roll === 0) stop.abort();
    if (roll === 1) setTimeout(() => stop.abort(), random(2));
    // Not one that is starting: if none is left, the pool refuses its calls.
    if (random(1500) === 0 && ready.length > 0) {
      ready.splice(random(ready.length), 1)[0].terminate();
      report.terminated++;
    }
    try {
      check(
        await result === id + pad.length,
        `Call ${id} got another's result`,
      );
      check(data.runs[id] === 1, `Task ${id} never ran`);
      report.results++;
    } catch (error) {
      if (error.name === "WorkerDiedError") {
        deaths.set(error, [...deaths.get(error) ?? [], id]);
        report.died++;
      } else if (kind === "throw" && error.message === `${id}`) report.thrown++;
      else if (error === stop.signal.reason) report.cancelled++;
      else if (error.name === "TimeoutError" && timeout >= 0) {
        report.cancelled++;
      } else throw error;
    }
  }

  await Promise.all(Array.from({ length: 64 }, async () => {
    while (next < CALLS) {
      if (next === CALLS >> 2) early = heap();
      await call(next++);
    }
  }));
  await pool.close();

  check(data.runs.every((times) => times <= 1), "A task ran twice");
  check(deaths.size <= started, "More deaths than workers");
  for (const [error, ids] of deaths) {
    // A task that was claimed and not yet begun has no runner.
    const runners = new Set(ids.map((id) => data.runners[id]).filter(Boolean));
    check(
      ids.length <= CONCURRENCY && runners.size <= 1,
      `${error} cost ${ids}`,
    );
  }
  const growth = heap() - early;
  check(growth < 4e6, `The heap grew by ${growth} bytes`);
  return report;
}

const reports = [];
for (const kind of ["Node's workers", "web workers"]) {
  reports.push(await run(KINDS[kind](TASKS)));
}
console.log(JSON.stringify(reports));
process.exit(0);
