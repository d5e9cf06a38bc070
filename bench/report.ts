// Turns results into Markdown.

import {
  type Comparison,
  median,
  MEMORY,
  ratioOf,
  ratiosOf,
} from "./result.ts";
import type { Row } from "./rows.ts";
import { type Runtime, RUNTIMES } from "./runtime.ts";

/** A row's comparisons, in the same order on each runtime. */
export interface Result {
  row: Row;
  byRuntime: Comparison[][];
}

/** A row in brief, with a ratio for each runtime. */
export interface Headline {
  title: string;
  peer: string;
  ratios: number[];
  /** If it merges several rows, the lowest of their ratios. */
  worst?: number[];
}

export function digits(value: number, precision = value < 1 ? 2 : 3): string {
  return Number(value.toPrecision(precision)).toLocaleString("en");
}

function amountOf(costs: number[], unit: Comparison["unit"]): string {
  const cost = median(costs);
  if (unit === "bytes") return `${digits(cost / 1e6)} MB`;
  return cost < 1000 ? `${digits(cost)} ns` : `${digits(cost / 1000)} µs`;
}

function cellOf(comparison: Comparison): string {
  const ratios = ratiosOf(comparison);
  const range = [Math.min(...ratios), Math.max(...ratios)];
  const text = range.map((ratio) => digits(ratio, 2)).join("–");
  const cost = amountOf(comparison.ours, comparison.unit);
  return `**${digits(median(ratios))}×** (${text}) ${cost}`;
}

function table(head: string[], lines: string[][]): string {
  return [head, head.map(() => "---"), ...lines].map((cells) =>
    `| ${cells.join(" | ")} |\n`
  ).join("");
}

function linesOf({ row, byRuntime }: Result): string[][] {
  return byRuntime[0]!.map(({ peer, figure }, i) => [
    [i === 0 && row.title, figure].filter(Boolean).join(", "),
    peer,
    ...byRuntime.map((comparisons) => cellOf(comparisons[i]!)),
  ]);
}

export function fullTables(
  results: Result[],
  runtimes: readonly Runtime[],
): string {
  const sections = Map.groupBy(results, ({ row }) => row.section);
  return [...sections].map(([section, results]) => {
    const { host } = results[0]!.row;
    const head = ["Work", "Against", ...host ? [host] : runtimes];
    return `### ${section}\n\n${table(head, results.flatMap(linesOf))}`;
  }).join("\n");
}

/** The ratio to the fastest of the peers that a headline names. */
function headlineRatio(comparisons: Comparison[], headline: string): number {
  const isRival = ({ peer, unit }: Comparison): boolean => {
    if (unit === "bytes") return headline === MEMORY;
    return headline.split(" or ").some((name) => peer.startsWith(name));
  };
  return Math.min(...comparisons.filter(isRival).map(ratioOf));
}

function geometricMean(ratios: number[]): number {
  return ratios.reduce((a, b) => a * b) ** (1 / ratios.length);
}

function headlineOf(title: string, peer: string, members: Result[]): Headline {
  const byRuntime = members[0]!.byRuntime.map((_, runtime) =>
    members.map((member) => headlineRatio(member.byRuntime[runtime]!, peer))
  );
  const headline = { title, peer, ratios: byRuntime.map(geometricMean) };
  if (members.length === 1) return headline;
  return { ...headline, worst: byRuntime.map((ratios) => Math.min(...ratios)) };
}

export function headlinesOf(results: Result[]): Headline[] {
  const shown = results.filter(({ row }) => row.headline);
  const groups = Map.groupBy(shown, ({ row }) => row.group ?? row.title);
  return [...groups].flatMap(([title, members]) =>
    [members[0]!.row.headline!].flat().map((peer) =>
      headlineOf(title, peer, members)
    )
  );
}

function briefCell({ ratios, worst }: Headline, runtime: number): string {
  const ratio = `${digits(ratios[runtime]!, 2)}×`;
  return worst ? `${ratio} (worst ${digits(worst[runtime]!, 2)})` : ratio;
}

export function shortTable(headlines: Headline[]): string {
  return table(
    ["Work", "Against", ...RUNTIMES],
    headlines.map((headline) => [
      headline.title,
      headline.peer,
      ...RUNTIMES.map((_, runtime) => briefCell(headline, runtime)),
    ]),
  );
}
