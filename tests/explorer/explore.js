import { Search } from "./search.js";
import { hireWorkers, Stage } from "./stage.js";

/** The preemption bounds without and with a death, and the random schedules. */
export const QUICK = { preemptions: 1, withDeath: 0, random: 30 };
export const DEEP = { preemptions: 2, withDeath: 1, random: 1000 };
/** For the scenarios of two threads, which can afford it. */
export const PAIRS = { preemptions: 3, withDeath: 0, random: 0 };

/** Calls `work` with a search of each scenario, and returns the results. */
export async function withSearches(scenarios, work, root) {
  const workers = hireWorkers();
  const results = [];
  try {
    for (const scenario of scenarios) {
      const stage = await Stage.open(workers, scenario, root);
      try {
        results.push(work(new Search(stage), scenario));
      } finally {
        await stage.close();
      }
    }
    return results;
  } finally {
    for (const worker of workers) worker.terminate();
  }
}

/** Throws a Violation, or returns the numbers of schedules checked. */
export function explore(search, { preemptions, withDeath, random }, seed = 1) {
  search.random(random, seed);
  search.exhaust(preemptions, false);
  const { schedules } = search;
  search.exhaust(withDeath, true);
  return {
    schedules,
    deaths: search.deaths,
    random,
    histories: search.histories.size,
  };
}
