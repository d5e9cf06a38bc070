// Prints by how much each thread's heap grows under an endless stream that is read
// slowly, and under a task that reports progress without awaiting or yielding.

import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";
import { WorkerPool } from "../../../mod.ts";

function heap() {
  for (let i = 0; i < 2; i++) globalThis.Bun ? Bun.gc(true) : globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const textOf = (i) => `${i}`.padEnd(300, "x");

if (isMainThread) {
  const pool = new WorkerPool(new URL(import.meta.url), { workers: 1 });
  const growths = [];
  let early;
  for await (const [i, growth] of pool.stream("endless")) {
    if (i % 1000 === 0) await delay(5);
    if (i === 10_000) early = heap();
    if (growth === undefined) continue;
    growths.push(growth, heap() - early);
    break;
  }
  const callbacks = {
    progress([i]) {
      if (i === 10_000) early = heap();
      if (i === 199_000) growths.push(heap() - early);
    },
  };
  growths.push(await pool.run("flood", null, { callbacks }));
  console.log(JSON.stringify(growths));
} else {
  await WorkerPool.serve({
    *endless() {
      for (let i = 0, early;; i++) {
        if (i === 10_000) early = heap();
        yield [i, i === 100_000 ? heap() - early : undefined, textOf(i)];
      }
    },
    flood(_, { call }) {
      let early;
      for (let i = 0; i < 200_000; i++) {
        if (i === 10_000) early = heap();
        call("progress", [i, textOf(i)]);
      }
      return heap() - early;
    },
  });
}
