// Measures the chosen rows, and prints their figures as Markdown.

import process from "node:process";
import { parseArgs } from "node:util";
import { writePage } from "./page.ts";
import { fullTables, type Result } from "./report.ts";
import { ROWS } from "./rows.ts";
import { RUNTIMES } from "./runtime.ts";

const USAGE = `Usage: main.ts [NAME…] [--deno | --bun] [--smoke] [--write]

  NAME     a row, or else a part of the names of several; by default, all
  --deno   only on Deno
  --bun    only on Bun
  --smoke  tiny counts, to see that it runs
  --write  put the figures of a whole run in the manual and the README

Rows: ${ROWS.map(({ name }) => name).join(" ")}`;

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

function parse() {
  const flag = { type: "boolean" } as const;
  try {
    return parseArgs({
      options: { deno: flag, bun: flag, smoke: flag, write: flag, help: flag },
      allowPositionals: true,
    });
  } catch (error) {
    refuse((error as Error).message);
  }
}

function rowsNamed(filter: string) {
  const exact = ROWS.filter(({ name }) => name === filter);
  if (exact.length > 0) return exact;
  const partial = ROWS.filter(({ name }) => name.includes(filter));
  return partial.length > 0 ? partial : refuse(`No row matches "${filter}".`);
}

const { values: flags, positionals: filters } = parse();
if (flags.help) {
  console.log(USAGE);
  process.exit(0);
}
const rows = filters.length > 0 ? new Set(filters.flatMap(rowsNamed)) : ROWS;
const runtimes = RUNTIMES.filter((runtime) =>
  flags.deno === flags.bun || (runtime === "Deno" ? flags.deno : flags.bun)
);
if (flags.write && (filters.length > 0 || runtimes.length < RUNTIMES.length)) {
  refuse("--write needs every row, on both runtimes.");
}

const results = [...rows].map((row): Result => ({
  row,
  byRuntime: runtimes.slice(0, row.host ? 1 : undefined).map((runtime) => {
    console.error(`${row.name} on ${row.host ?? runtime}`);
    return row.measure(runtime);
  }),
}));
console.log(fullTables(results, runtimes));
if (flags.write) writePage(results);
