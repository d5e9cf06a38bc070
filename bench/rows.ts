// Everything that can be measured, by name, in the order of the report.

import { PROCESS_ROUNDS } from "./effort.ts";
import { JOBS, LOADS } from "./jobs/jobs.ts";
import { CASES as LOCAL } from "./local/cases.ts";
import { type Comparison, median, MEMORY } from "./result.ts";
import { run, type Runtime } from "./runtime.ts";
import {
  type Case,
  CASES,
  MESSAGES,
  NUMBERS,
  PLAIN,
  POOL,
  REAL,
  SELECTS,
  TYPED,
} from "./threaded/cases.ts";

const TINY = "Tiny tasks, streams and callbacks";

export interface Row {
  name: string;
  section: string;
  title: string;
  /** Its peers in the short table and the chart. Of "a or b", the faster counts. */
  headline?: string | string[] | undefined;
  group?: string | undefined;
  /** What it runs in, if that is neither Deno nor Bun. */
  host?: string | undefined;
  measure(runtime: Runtime): Comparison[];
}

/** For what a process cannot undo: its peak memory, or what its engine saw. */
function alternate(
  peer: string,
  unit: Comparison["unit"],
  costOf: (side: "ours" | "theirs") => number,
): Comparison[] {
  const comparison: Comparison = { peer, unit, ours: [], theirs: [] };
  for (let round = 0; round < PROCESS_ROUNDS; round++) {
    comparison.ours.push(costOf("ours"));
    comparison.theirs.push(costOf("theirs"));
  }
  return [comparison];
}

function threaded(section: string, cases: Record<string, Case>): Row[] {
  return Object.entries(cases).map(([name, { title, headline, group }]) => ({
    name,
    section,
    title,
    headline,
    group,
    measure: (runtime) => run(runtime, "threaded/measure.ts", name),
  }));
}

function jobs(load: keyof typeof LOADS): Row[] {
  return Object.entries(JOBS).map(([job, { title }]) => {
    const row = {
      name: `job-${load}-${job}`,
      title,
      measure: (runtime: Runtime) =>
        run<Comparison[]>(runtime, "jobs/measure.ts", job, load),
    };
    // It does no work, so it would only flatter a mean.
    if (job === "sum") {
      return { ...row, section: TINY, title: `${title}, ${LOADS[load].title}` };
    }
    return {
      ...row,
      section: `Jobs that do real work: ${LOADS[load].title}`,
      headline: ["bare workers", "piscina or poolifier", MEMORY],
      group: `Nine jobs, ${LOADS[load].title}`,
    };
  });
}

function burst(name: string, title: string): Row {
  const peer = "bare workers";
  return {
    name: `burst-${name}`,
    section: "A burst of 1,000 calls on two workers",
    title,
    measure: (runtime) =>
      alternate(
        peer,
        "ns",
        (side) =>
          run(
            runtime,
            "jobs/bursts.ts",
            name,
            side === "ours" ? "WorkerPool" : peer,
          ),
      ),
  };
}

function cost(
  name: string,
  title: string,
  unit: Comparison["unit"],
  peer = "postMessage",
): Row {
  return {
    name,
    section: "Memory and CPU",
    title,
    measure: (runtime) =>
      alternate(
        peer,
        unit,
        (side) => run(runtime, `costs/${name}.ts`, side),
      ),
  };
}

function used(name: string): Row {
  return {
    name: `used-${name}`,
    section: "After using every codec and structure",
    title: CASES[name]!.title + (name in TYPED ? ", with a schema" : ""),
    measure: (runtime) =>
      alternate("a fresh process", "ns", (side) => {
        const state = side === "ours" ? "used" : "fresh";
        return median(run(runtime, "threaded/measure.ts", name, state));
      }),
  };
}

function waiters(name: string, title: string): Row {
  return {
    name: `waiters-${name}`,
    section: "A million calls at once",
    title,
    measure: (runtime) =>
      alternate("100,000 calls", "ns", (side) => {
        const calls = side === "ours" ? "1000000" : "100000";
        return run(runtime, "costs/waiters.ts", name, calls);
      }),
  };
}

function edge(name: string, title: string): Row {
  return {
    name: `edge-${name}`,
    section: "In an edge worker",
    title,
    host: "workerd",
    measure: () => run("Deno", "edge/measure.ts", name),
  };
}

export const ROWS: Row[] = [
  ...threaded("Messages", MESSAGES),
  ...threaded("Real data", REAL),
  ...threaded("Messages with a schema", TYPED),
  ...threaded("The same, where no code may be generated", PLAIN),
  ...threaded("Numbers and frames", NUMBERS),
  ...threaded("Choosing between queues", SELECTS),
  ...jobs("idle"),
  ...jobs("busy"),
  burst("large", "Rewrite 240 KB of source"),
  burst("uneven", "Tasks of very uneven length"),
  ...threaded(TINY, POOL),
  {
    name: "start",
    section: "Starting",
    title: "A process that starts two workers, and gets one result",
    measure: (runtime) => run(runtime, "start/measure.ts"),
  },
  cost("backlog", "Peak memory, with a slow consumer", "bytes"),
  cost(
    "requests",
    "A channel for each request of ten items",
    "ns",
    "MessageChannel",
  ),
  cost("trickle", "CPU time, at one message a millisecond", "ns"),
  cost(
    "waiting",
    "CPU time, for a second in `selectSync`",
    "ns",
    "dequeueSync",
  ),
  cost(
    "keys",
    "KeyedRateGate, with a pass for each of a million keys",
    "bytes",
    "RateLimiterMemory",
  ),
  edge("calls", "Semaphore, 20,000 calls in one request"),
  edge("requests", "Semaphore, 1,000 requests that wait"),
  ...Object.entries(LOCAL).map(([name, { title }]): Row => ({
    name: `local-${name}`,
    section: "In one thread",
    title,
    measure: (runtime) => run(runtime, "local/measure.ts", name),
  })),
  waiters("semaphore", "Semaphore, with a limit of 10"),
  waiters("priorities", "The same, each with a priority of its own"),
  waiters("resources", "ResourcePool, with a limit of 10"),
  waiters("creations", "ResourcePool, with an async `create` for each"),
  ...Object.keys(CASES).filter((name) => CASES[name]!.isAlsoUsed).map(used),
];
