// Sends a gigabyte of text past a worker that is held, half of it in calls that
// are cancelled. Prints by how much the resident memory grew.

import process from "node:process";
import { Buffer } from "node:buffer";
import { withPool } from "../support/pools.js";

const TASKS = new URL("./value_tasks.js", import.meta.url);
const bytes = Buffer.alloc(500_000, "a");

await withPool(TASKS, { workers: 2 }, async ({ pool, reached }) => {
  pool.run("hold").catch(() => {});
  await reached(0);
  const before = process.memoryUsage().rss;
  for (let i = 0; i < 1000; i++) {
    const stop = new AbortController();
    pool.run("count", bytes.toString(), stop).catch(() => {});
    stop.abort();
    await pool.run("count", bytes.toString());
  }
  console.log(`${process.memoryUsage().rss - before}`);
});
