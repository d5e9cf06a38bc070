// Runs every case on Deno and on Bun, each in a fresh process, and prints the
// figures. Usage: main.ts [CASE… | --write]. With --write, it updates the docs.

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, type } from "node:os";
import process from "node:process";
import { chart } from "./chart.ts";
import { CASES as LOCAL } from "./local/cases.ts";
import { digits, type Pair, ratioTable, table } from "./report.ts";
import { type Comparison, median } from "./result.ts";
import { CASES as THREADED } from "./threaded/cases.ts";

const RUNTIMES = [["deno", "run", "-A"], ["bun"]];
const PROCESS_PAIRS = 5;
const PAGE = "docs/benchmarks.md";

const shouldWrite = process.argv[2] === "--write";
const chosen = shouldWrite ? [] : process.argv.slice(2);
const isChosen = (id: string) => chosen.length === 0 || chosen.includes(id);
const known = [...Object.keys({ ...THREADED, ...LOCAL }), "used", "costs"];
if (!chosen.every((id) => known.includes(id))) {
  throw new Error(`The cases are: ${known.join(", ")}`);
}

function output(command: string, ...args: string[]): string {
  const stdio: ("pipe" | "inherit")[] = ["pipe", "pipe", "inherit"];
  return execFileSync(command, args, {
    encoding: "utf8",
    stdio,
    timeout: 180_000,
  });
}

function run<R>(
  [command, ...flags]: string[],
  script: string,
  ...args: string[]
): R {
  console.error(command, script, ...args);
  return JSON.parse(output(command!, ...flags, `bench/${script}.ts`, ...args));
}

function compare(folder: string, ids: string[]): Pair[] {
  return ids.filter(isChosen).flatMap((id) => {
    const [deno, bun] = RUNTIMES.map((runtime) =>
      run<Comparison[]>(runtime, `${folder}/measure`, id)
    );
    return deno!.map((comparison, i): Pair => [comparison, bun![i]!]);
  });
}

/** An engine cannot forget what it has seen, so here whole processes alternate. */
function compareUsed(id: string): Pair {
  return RUNTIMES.map((runtime): Comparison => {
    const rate = (state: string) =>
      median(run<number[]>(runtime, "threaded/measure", id, state));
    const rates = Array.from(
      { length: PROCESS_PAIRS },
      () => [rate("used"), rate("fresh")] as const,
    );
    const [ours, theirs] = [
      rates.map(([used]) => used),
      rates.map(([, fresh]) => fresh),
    ];
    return {
      title: THREADED[id]!.title,
      peer: "a fresh process",
      target: 0.75,
      ours,
      theirs,
    };
  }) as Pair;
}

function costTables(): string {
  const both = (script: string, ...args: string[]) =>
    RUNTIMES.map((runtime) => run<number>(runtime, `costs/${script}`, ...args));
  const allocations = [
    "SpscRing",
    "MpmcQueue",
    "BlockingQueue",
    "batches",
    "control",
  ].map((name) => {
    const [int32, float32] = ["int32", "float32"].map((codec) =>
      both("allocation", name, codec).map((size) => String(Math.round(size)))
    );
    const title = {
      batches: "SpscRing, batches of 128",
      control: "A new object, as a control",
    }[name] ?? name;
    return [title, int32![0]!, float32![0]!, int32![1]!, float32![1]!];
  });
  const loads = ["sync", "async"].map((
    style,
  ) => [
    style,
    ...both("trickle", style).map((share) => `${digits(100 * share)}%`),
  ]);
  return table([
    "Allocated for an item",
    "Deno `int32`, bytes",
    "`float32`",
    "Bun `int32`, objects",
    "`float32`",
  ], allocations) +
    "\n" +
    table(["Share of a core, at one item a millisecond", "Deno", "Bun"], loads);
}

const threaded = compare("threaded", Object.keys(THREADED));
const local = compare("local", Object.keys(LOCAL));
const headlines = Object.keys(THREADED).filter((id) =>
  THREADED[id]!.isHeadline
);
const used = isChosen("used") ? headlines.map(compareUsed) : [];
const [deno, bun] = ["deno", "bun"].map((name) =>
  output(name, "--version").match(/[\d.]+/)
);

const figures = [
  `Deno ${deno} and Bun ${bun}, on ${type()} with ${cpus().length} cores of an ${
    cpus()[0]!.model
  }.\n`,
  threaded.length > 0 && `### Between threads\n\n${ratioTable(threaded)}`,
  local.length > 0 && `### In one thread\n\n${ratioTable(local)}`,
  used.length > 0 &&
  `### After using six codecs and every structure\n\n${ratioTable(used)}`,
  isChosen("costs") && `### Allocation and idle CPU\n\n${costTables()}`,
].filter(Boolean).join("\n");
console.log(figures);

if (shouldWrite) {
  const page = readFileSync(PAGE, "utf8");
  writeFileSync(
    PAGE,
    page.replace(/(?<=## Figures\n\n).*?(?=\n## )/s, () => figures),
  );
  const isOthers =
    /^(ringbuf|postMessage|async-channel|mnemonist|generic-pool)/;
  const drawn = [...threaded, ...local].filter(([{ peer, target }]) =>
    target && isOthers.test(peer)
  );
  writeFileSync("docs/benchmarks.svg", chart(drawn));
  output("deno", "fmt", "--quiet", "docs");
}
