// Measures one case in this process, and prints its comparisons as JSON.
// Usage: measure.ts CASE [used | fresh]. With a state, it prints just our times.

import process from "node:process";
import { ROUND_MS, ROUNDS } from "../effort.ts";
import { type Comparison, quantile } from "../result.ts";
import { useEverything } from "../use_everything.ts";
import { CASES, sidesOf } from "./cases.ts";

/** Counts are multiples of this, so that threads can have equal shares. */
const STEP = 16;

const name = process.argv[2]!;
const state = process.argv.slice(3).find((word) => !word.startsWith("--"));
const sides = await sidesOf(name, state);
// Request and reply needs both cores, and so is slow while the compiler has one.
const warmUpMs = (CASES[name]!.isRoundTrip ? 17 : 4) * ROUND_MS;

function startWorker(): Promise<Worker> {
  const worker = new Worker(new URL("./worker.ts", import.meta.url), {
    type: "module",
  });
  worker.onerror = ({ message }) => {
    console.error(message);
    process.exit(1);
  };
  worker.postMessage({ name, state });
  return new Promise((resolve) => {
    worker.onmessage = () => resolve(worker);
  });
}

const workerCount = Math.max(...sides.map((side) => side.workers ?? 1));
const [workers] = await Promise.all([
  Promise.all(Array.from({ length: workerCount }, startWorker)),
  state === "used" && useEverything(),
]);

/** How many items fill a round of each side, going by its last one. */
const counts = sides.map(() => STEP);

/** Returns the ns for an item, or for a round trip its mean and its p99. */
async function round(side: number): Promise<number[]> {
  const count = counts[side]!;
  const start = performance.now();
  const times = await sides[side]!.run(count, {
    workers,
    start: (index, data, count) =>
      workers[index]!.postMessage({ side, data, count }),
  });
  const ms = performance.now() - start;
  counts[side] = STEP * Math.ceil(count * Math.min(4, ROUND_MS / ms) / STEP);
  if (!times) return [1e6 * ms / count];
  const mean = times.reduce((sum, time) => sum + time) / count;
  return [1e6 * mean, 1e6 * quantile(times, 0.99)];
}

for (const side of sides.keys()) {
  // The first round may start a thread, which warms nothing up.
  await round(side);
  const end = performance.now() + warmUpMs;
  while (performance.now() < end) await round(side);
}

const times: number[][][] = sides.map(() => []);
for (let i = 0; i < (state ? Math.ceil(ROUNDS / 3) : ROUNDS); i++) {
  for (const side of sides.keys()) {
    times[side]!.push(await round(side));
  }
}

function comparisons(): Comparison[] {
  const figures = times[0]![0]!.length > 1 ? ["mean", "p99"] : [undefined];
  return sides.slice(1).flatMap(({ name }, peer) =>
    figures.map((figure, i) => ({
      peer: name,
      figure,
      unit: "ns",
      ours: times[0]!.map((round) => round[i]!),
      theirs: times[peer + 1]!.map((round) => round[i]!),
    }))
  );
}

console.log(JSON.stringify(state ? times.flat(2) : comparisons()));
process.exit(0);
