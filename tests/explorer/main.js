// The explorer's command line.
//
//   main.js [deep | quick | pairs | BOUND] [PART OF A NAME] [SEED]
//   main.js replay NAME TURNS

import process from "node:process";
import { DEEP, explore, PAIRS, QUICK, withSearches } from "./explore.js";
import { scenarioNamed, SCENARIOS } from "./scenarios.js";
import { describeTrace, Violation } from "./search.js";

async function replay(name, turns = "") {
  await withSearches([scenarioNamed(name)], (search) => {
    console.log(
      describeTrace(search.check(turns.split(",").filter(Boolean).map(Number))),
    );
    console.log("This schedule is correct.");
  });
}

async function exploreAll(depth = "deep", part = "", seed = "1") {
  const limits = { deep: DEEP, quick: QUICK, pairs: PAIRS }[depth] ??
    { ...DEEP, preemptions: Number(depth) };
  const scenarios = SCENARIOS.filter(({ name, threads }) =>
    name.includes(part) && (limits !== PAIRS || threads.length === 2)
  );
  if (!Number.isInteger(limits.preemptions) || scenarios.length === 0) {
    throw new Error(
      `Nothing to explore at the depth "${depth}" with the name "${part}"`,
    );
  }
  const totals = {};
  await withSearches(scenarios, (search, { name }) => {
    const counts = explore(search, limits, Number(seed));
    console.log(`${name}: ${JSON.stringify(counts)}`);
    for (
      const group of [
        name.startsWith("blocking") ? "blocking" : name.split(":")[0],
        "all",
      ]
    ) {
      const total = totals[group] ??= {};
      for (const [key, count] of Object.entries({ scenarios: 1, ...counts })) {
        total[key] = (total[key] ?? 0) + count;
      }
    }
  });
  console.table(totals);
}

const args = process.argv.slice(2);
try {
  await (args[0] === "replay" ? replay(...args.slice(1)) : exploreAll(...args));
} catch (error) {
  if (!(error instanceof Violation)) throw error;
  if (args[0] === "replay") console.log(describeTrace(error.trace));
  console.error(error.message);
  process.exitCode = 1;
}
