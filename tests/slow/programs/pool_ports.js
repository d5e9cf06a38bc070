// Sends a gigabyte of text past a worker that is held, half of it in calls that
// are cancelled. Prints by how much the resident memory grew. It collects as it
// goes, as Bun would otherwise keep some 200 MB of garbage resident.

import { Buffer } from "node:buffer";
import { residentBytes } from "../../support/memory.js";
import { withPool } from "../../support/pools.js";

const TASKS = new URL("../../workers/programs/value_tasks.js", import.meta.url);
const bytes = Buffer.alloc(500_000, "a");

await withPool(TASKS, { workers: 2 }, async ({ pool, reached }) => {
  pool.run("hold").catch(() => {});
  await reached(0);
  const before = await residentBytes();
  for (let i = 0; i < 1000; i++) {
    const stop = new AbortController();
    pool.run("count", bytes.toString(), stop).catch(() => {});
    stop.abort();
    await pool.run("count", bytes.toString());
    if (i % 25 === 0) await residentBytes();
  }
  console.log(`${await residentBytes() - before}`);
});
