// Measures one case in this process, and prints its comparisons as JSON.
// Usage: measure.ts CASE

import { measure } from "mitata";
import process from "node:process";
import { ROUND_MS, ROUNDS } from "../effort.ts";
import type { Comparison } from "../result.ts";
import { CASES, ITEMS } from "./cases.ts";

const { contenders } = CASES[process.argv[2]!]!;
const runs = await Promise.all(contenders.map(([, setup]) => setup()));
const times: number[][] = runs.map(() => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [index, run] of runs.entries()) {
    const { p50 } = await measure(run, { min_cpu_time: 1e6 * ROUND_MS / 2 });
    times[index]!.push(p50 / ITEMS);
  }
}

const comparisons = contenders.map(([peer], index): Comparison => (
  { peer, unit: "ns", ours: times[0]!, theirs: times[index]! }
));
console.log(JSON.stringify(comparisons.slice(1)));
