// Turns results into Markdown.

import { type Comparison, median, ratioOf, ratiosOf } from "./result.ts";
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
  const head = ["Work", "Against", ...runtimes];
  return [...Map.groupBy(results, ({ row }) => row.section)].map((
    [section, results],
  ) => `### ${section}\n\n${table(head, results.flatMap(linesOf))}`).join("\n");
}

/** The ratio to the fastest of the peers that a headline names. */
function headlineRatio(comparisons: Comparison[], headline: string): number {
  const isRival = ({ peer, unit }: Comparison) =>
    unit !== "bytes" &&
    headline.split(" or ").some((name) => peer.startsWith(name));
  return Math.min(...comparisons.filter(isRival).map(ratioOf));
}

export function headlinesOf(results: Result[]): Headline[] {
  const shown = results.filter(({ row }) => row.headline);
  const groups = Map.groupBy(shown, ({ row }) => row.group ?? row.title);
  return [...groups].flatMap(([title, members]) =>
    [members[0]!.row.headline!].flat().map((peer) => {
      const ratios = members[0]!.byRuntime.map((_, runtime) =>
        members.map(({ byRuntime }) => headlineRatio(byRuntime[runtime]!, peer))
          .reduce((a, b) => a * b) ** (1 / members.length)
      );
      return { title, peer, ratios };
    })
  );
}

export function shortTable(headlines: Headline[]): string {
  return table(
    ["Work", "Against", ...RUNTIMES],
    headlines.map(({ title, peer, ratios }) => [
      title,
      peer,
      ...ratios.map((ratio) => `${digits(ratio, 2)}×`),
    ]),
  );
}
