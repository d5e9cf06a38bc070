// Measures workerd's CPU time for each call, and prints the comparisons as JSON.
// Usage: measure.ts calls | requests

import { readFileSync } from "node:fs";
import process from "node:process";
import { CURRENT_DATE, withWorkerd } from "../../tests/support/workerd.js";
import { IS_SMOKE, ROUNDS } from "../effort.ts";
import type { Comparison } from "../result.ts";

interface Host {
  fetch(path: string): Promise<Response>;
  pid: number;
}

const action = process.argv[2];
const count = IS_SMOKE ? 10 : action === "calls" ? 20_000 : 1000;
const REPEATS = 5;

/** In ns. Only Linux tells it. */
function cpuTimeOf(pid: number): number {
  return parseInt(readFileSync(`/proc/${pid}/schedstat`, "utf8"));
}

async function costOf(host: Host, side: string, count: number) {
  const length = action === "calls" ? 1 : count;
  const request = async () => {
    const { status } = await host.fetch(`/${side}/${action}/${count}`);
    if (status !== 204) throw new Error(`The worker answered ${status}`);
  };
  const start = cpuTimeOf(host.pid);
  for (let i = 0; i < REPEATS; i++) {
    await Promise.all(Array.from({ length }, request));
  }
  return (cpuTimeOf(host.pid) - start) / REPEATS / count;
}

async function measure(host: Host): Promise<void> {
  const ours: number[] = [];
  const comparisons = ["a plain limiter", "a tenth as many"].map((
    peer,
  ): Comparison => ({ peer, unit: "ns", ours, theirs: [] }));
  await costOf(host, "ours", count);
  await costOf(host, "plain", count);
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await costOf(host, "ours", count));
    comparisons[0]!.theirs.push(await costOf(host, "plain", count));
    comparisons[1]!.theirs.push(await costOf(host, "ours", count / 10));
  }
  console.log(JSON.stringify(comparisons));
}

await withWorkerd(
  "bench/edge/worker.ts",
  { date: CURRENT_DATE },
  (fetch: Host["fetch"], { pid }: Host) => measure({ fetch, pid }),
);
