// Times whole processes that start a pool of two workers and get one result, and prints
// the comparison as JSON. Ours is the npm package, so `npm run prepare` must have run.
// Usage: measure.ts [node]. By default, the processes are of this runtime.

import { strictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { ROUNDS } from "../effort.ts";
import type { Comparison } from "../result.ts";

const isNode = process.argv.includes("node");
const command = isNode ? "node" : process.execPath;
const flags = !isNode && "deno" in process.versions ? ["run", "-A"] : [];

function timeOf(program: string): number {
  const path = fileURLToPath(new URL(program, import.meta.url));
  const start = performance.now();
  const output = execFileSync(command, [...flags, path], { encoding: "utf8" });
  const ms = performance.now() - start;
  strictEqual(output, "HI\n");
  return 1e6 * ms;
}

const comparison: Comparison = {
  peer: "piscina",
  unit: "ns",
  ours: [],
  theirs: [],
};
// The first of each fills the runtime's caches.
for (let round = -1; round < 3 * ROUNDS; round++) {
  const ours = timeOf("pool.mjs");
  const theirs = timeOf("piscina.mjs");
  if (round < 0) continue;
  comparison.ours.push(ours);
  comparison.theirs.push(theirs);
}
console.log(JSON.stringify([comparison]));
