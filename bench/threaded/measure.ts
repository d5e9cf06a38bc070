// Measures one case in this process, and prints its comparisons as JSON.
// Usage: measure.ts CASE [used | fresh]. With a state, it prints just our rates.

import process from "node:process";
import { type Comparison, quantile, ROUNDS } from "../result.ts";
import { useEverything } from "../use_everything.ts";
import { CASES, sidesOf } from "./cases.ts";

const ROUND_MS = 200;
const MAX_COUNT = 2 ** 30;

const id = process.argv[2]!;
const state = process.argv[3];
const isUsed = state === "used";
const { title, peers, scale } = CASES[id]!;
const sides = sidesOf(id).slice(0, state ? 1 : undefined);

function hire(): Promise<Worker> {
  const worker = new Worker(new URL("./worker.ts", import.meta.url), {
    type: "module",
  });
  worker.onerror = ({ message }) => {
    console.error(message);
    process.exit(1);
  };
  worker.postMessage({ isUsed });
  return new Promise((resolve) => worker.onmessage = () => resolve(worker));
}

const crewSize = Math.max(...sides.map((side) => side.workers ?? 1));
const workers = await Promise.all(Array.from({ length: crewSize }, hire));
if (isUsed) await useEverything();

/** Returns the rate, or for a round trip one over its p50 and its p99. */
async function round(side: number, count: number): Promise<number[]> {
  const start = performance.now();
  const times = await sides[side]!.run(count, {
    workers,
    start: (index, data, count) =>
      workers[index]!.postMessage({ id, side, data, count }),
  });
  if (!times) return [1000 * count / (performance.now() - start)];
  return [0.5, 0.99].map((share) => 1000 / quantile(times, share));
}

/** Warms a side up, and finds how many items fill a round. */
async function calibrate(side: number): Promise<number> {
  await round(side, 256);
  for (let count = 256;; count *= 2) {
    const start = performance.now();
    await round(side, count);
    const isLong = performance.now() - start > ROUND_MS / 1.5;
    if (isLong || count === MAX_COUNT) return count;
  }
}

const counts: number[] = [];
for (const side of sides.keys()) {
  // The first count is too low while the engine is still compiling.
  await calibrate(side);
  counts.push(await calibrate(side));
}
if (scale) counts[0] = scale * counts[1]!;

const rates: number[][][] = sides.map(() => []);
for (let i = 0; i < (state ? 3 : ROUNDS); i++) {
  for (const side of sides.keys()) {
    rates[side]!.push(await round(side, counts[side]!));
  }
}

if (state) {
  console.log(JSON.stringify(rates.flat(2)));
  process.exit(0);
}

const isLatency = rates[0]![0]!.length > 1;
const comparisons: Comparison[] = peers.flatMap((
  [{ name }, ...targets],
  peer,
) =>
  (isLatency ? [", p50", ", p99"] : [""]).map((suffix, figure) => ({
    title: title + suffix,
    peer: name,
    target: targets[figure],
    ours: rates[0]!.map((round) => round[figure]!),
    theirs: rates[peer + 1]!.map((round) => round[figure]!),
  }))
);
console.log(JSON.stringify(comparisons));
process.exit(0);
