// Makes 1,000 calls at once on two workers, and prints the ns for a call.
// Usage: bursts.ts large | uneven SIDE

import process from "node:process";
import { IS_SMOKE } from "../effort.ts";
import { JOBS } from "./jobs.ts";
import { SIDES } from "./sides.ts";

const CALLS = IS_SMOKE ? 10 : 1000;
const [burst, side] = process.argv.slice(2);
const run = await SIDES[side!]!(2, CALLS);
const source = JOBS.replace!.input();
const text = JOBS.render!.input();

/** One task in fifty takes 500 times as long. They fall on the workers unevenly. */
function unevenCall(i: number): Promise<unknown> {
  const isLong = i % 50 === 0 || i % 250 === 1;
  return run("churn", { text, rounds: isLong ? 500 : 1 });
}

async function timeOfBurst(): Promise<number> {
  const start = performance.now();
  await Promise.all(Array.from({ length: CALLS }, async (_, i) => {
    await (burst === "large" ? run("replace", source) : unevenCall(i));
  }));
  return 1e6 * (performance.now() - start) / CALLS;
}

await timeOfBurst();
console.log(JSON.stringify(await timeOfBurst()));
process.exit(0);
