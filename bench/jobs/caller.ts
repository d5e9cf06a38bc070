// Runs one job on one side. For each line of milliseconds that it reads, it calls
// for so long, and prints the ns for a call and its peak resident bytes.
// Usage: caller.ts JOB LOAD SIDE.

import { deepStrictEqual } from "node:assert";
import process from "node:process";
import { createInterface } from "node:readline";
import { JOBS, LOADS } from "./jobs.ts";
import { SIDES } from "./sides.ts";
import { perform } from "./work.ts";

const [job, load, side] = process.argv.slice(2);
const { name, input } = JOBS[job!]!;
const { workers, calls } = LOADS[load as keyof typeof LOADS];
const run = await SIDES[side!]!(workers, calls);
const inputs = Array.from({ length: calls }, input);

async function call(caller: number): Promise<unknown> {
  let result = await run(name, inputs[caller]);
  if (name !== "invert") return result;
  // piscina gives back the buffer of a view that moves.
  if (result instanceof ArrayBuffer) result = new Uint8Array(result);
  inputs[caller] = result;
  return result;
}

/** Returns the ns for a call. */
async function round(ms: number): Promise<number> {
  let count = 0;
  const start = performance.now();
  await Promise.all(inputs.map(async (_, caller) => {
    do {
      await call(caller);
      count++;
    } while (performance.now() - start < ms);
  }));
  return 1e6 * (performance.now() - start) / count;
}

const textOf = (value: unknown): string =>
  value instanceof Uint8Array
    ? `${value.length} ${value.subarray(-999)}`
    : JSON.stringify(value);
deepStrictEqual(textOf(await call(0)), textOf(perform(name, input())));

for await (const ms of createInterface({ input: process.stdin })) {
  const ns = await round(Number(ms));
  const bytes = 1024 * process.resourceUsage().maxRSS;
  console.log(JSON.stringify({ ns, bytes }));
}
process.exit(0);
