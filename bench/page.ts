// Writes the figures of a whole run into the manual.

import { readFileSync, writeFileSync } from "node:fs";
import { cpus, type } from "node:os";
import { fileURLToPath } from "node:url";
import { chart } from "./chart.ts";
import {
  fullTables,
  type Headline,
  headlinesOf,
  type Result,
  shortTable,
} from "./report.ts";
import { outputOf, RUNTIMES, versionOf } from "./runtime.ts";

const PAGE = fileURLToPath(new URL("../docs/figures.md", import.meta.url));
const CHART = PAGE.replace(/figures.md$/, "benchmarks.svg");
const README = fileURLToPath(new URL("../README.md", import.meta.url));

/** The README has only the rows that decide a choice. */
function isForReadme({ title, peer }: Headline): boolean {
  if (title.startsWith("Nine jobs")) return peer === "bare workers";
  return /^(Six mixed|Real data|Six kinds|SpscRing|Tiny tasks, one)/.test(
    title,
  );
}

function fill(path: string, name: string, content: string): void {
  const page = readFileSync(path, "utf8");
  const place = new RegExp(`(?<=<!-- ${name} -->).*(?=<!-- /${name} -->)`, "s");
  if (!place.test(page)) throw new Error(`${path} has no place for ${name}`);
  writeFileSync(path, page.replace(place, () => `\n\n${content}\n`));
}

function setting(): string {
  const versions = RUNTIMES.map((name) => `${name} ${versionOf(name)}`);
  const machine = `${cpus().length} cores (${cpus()[0]!.model.trim()})`;
  return `${versions.join(" and ")}, on ${type()} with ${machine}.\n`;
}

export function writePage(results: Result[]): void {
  const headlines = headlinesOf(results);
  fill(README, "headlines", shortTable(headlines.filter(isForReadme)));
  const summary = `### Summary\n\n${shortTable(headlines)}`;
  const tables = fullTables(results, RUNTIMES);
  fill(PAGE, "figures", [setting(), summary, tables].join("\n"));
  writeFileSync(CHART, chart(headlines));
  outputOf("Deno", "fmt", "--quiet", README, PAGE, CHART);
}
