// Measures one job, and prints its comparisons as JSON. Each side has a process of
// its own, which gives its peak memory, and they take turns.
// Usage: measure.ts JOB LOAD.

import { spawn } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { ROUND_MS, ROUNDS } from "../effort.ts";
import type { Comparison } from "../result.ts";
import { SIDES } from "./sides.ts";

type Costs = Record<Comparison["unit"], number>;

/** A peer that needs longer for a call gets only one round, which takes seconds. */
const SLOW_NS = 500e6;

const [job, load] = process.argv.slice(2) as [string, string];
const caller = fileURLToPath(new URL("./caller.ts", import.meta.url));

function start(name: string) {
  const flags = "deno" in process.versions ? ["run", "-A"] : [];
  const { stdin, stdout } = spawn(
    process.execPath,
    [...flags, caller, job, load, name],
    { stdio: ["pipe", "pipe", "inherit"] },
  );
  const lines = createInterface({ input: stdout })[Symbol.asyncIterator]();
  const round = async (ms: number): Promise<Costs> => {
    stdin.write(`${ms}\n`);
    return JSON.parse((await lines.next()).value!);
  };
  return { name, round, rounds: [] as Costs[] };
}

const sides = Object.keys(SIDES).map(start);
for (const { round, rounds } of sides) {
  // Every side is slow for as long as the compiler's threads take a core.
  const costs = await round(17 * ROUND_MS);
  if (costs.ns > SLOW_NS) rounds.push(costs);
}
const quick = sides.filter(({ rounds }) => rounds.length === 0);
for (let i = 0; i < ROUNDS; i++) {
  for (const { round, rounds } of quick) rounds.push(await round(ROUND_MS));
}

const [ours, ...peers] = sides;
const against = (peer: typeof peers[0], unit: keyof Costs): Comparison => ({
  peer: peer.name,
  figure: unit === "bytes" ? "peak memory" : undefined,
  unit,
  ours: ours!.rounds.slice(0, peer.rounds.length).map((costs) => costs[unit]),
  theirs: peer.rounds.map((costs) => costs[unit]),
});
const times = peers.map((peer) => against(peer, "ns"));
console.log(JSON.stringify([...times, against(peers[0]!, "bytes")]));
process.exit(0);
