// Measures one case in this process, and prints its comparisons as JSON.
// Usage: measure.ts CASE

import { measure } from "mitata";
import process from "node:process";
import { type Comparison, ROUNDS } from "../result.ts";
import { CASES, ITEMS } from "./cases.ts";

const { title, contenders } = CASES[process.argv[2]!]!;
const runs = contenders.map(([, setup]) => setup());
const rates: number[][] = runs.map(() => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [index, run] of runs.entries()) {
    const { p50 } = await measure(run, { min_cpu_time: 1e8 });
    rates[index]!.push(1e9 * ITEMS / p50);
  }
}

const comparisons: Comparison[] = contenders.map(([peer, , target], index) => (
  { title, peer, target, ours: rates[0]!, theirs: rates[index]! }
));
console.log(JSON.stringify(comparisons.slice(1)));
