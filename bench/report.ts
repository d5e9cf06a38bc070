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

function cellsOf(comparison: Comparison): string[] {
  const { ours, theirs, unit } = comparison;
  const ratios = ratiosOf(comparison);
  const spread = [Math.min(...ratios), Math.max(...ratios)];
  return [
    `**${digits(median(ratios))}×** (${
      spread.map((n) => digits(n)).join("–")
    })`,
    `${amountOf(ours, unit)} / ${amountOf(theirs, unit)}`,
  ];
}

function table(head: string[], lines: string[][]): string {
  return [head, head.map(() => "---"), ...lines].map((cells) =>
    `| ${cells.join(" | ")} |\n`
  ).join("");
}

function linesOf({ row, byRuntime }: Result): string[][] {
  return byRuntime[0]!.map(({ peer, figure }, i) => [
    `\`${row.name}\``,
    figure ? `${row.title}, ${figure}` : row.title,
    peer,
    ...byRuntime.flatMap((comparisons) => cellsOf(comparisons[i]!)),
  ]);
}

export function fullTables(
  results: Result[],
  runtimes: readonly Runtime[],
): string {
  const columns = runtimes.flatMap((runtime) => [runtime, "Ours / theirs"]);
  const head = ["Row", "Work", "Against", ...columns];
  return [...Map.groupBy(results, ({ row }) => row.section)].map((
    [section, results],
  ) => `### ${section}\n\n${table(head, results.flatMap(linesOf))}`).join("\n");
}

export function headlinesOf(results: Result[]): Headline[] {
  return results.flatMap(({ row: { title, headline }, byRuntime }) => {
    if (!headline) return [];
    const isRival = ({ peer }: Comparison) =>
      headline.split(" or ").some((name) => peer.startsWith(name));
    const ratios = byRuntime.map((comparisons) =>
      Math.min(...comparisons.filter(isRival).map(ratioOf))
    );
    return { title, peer: headline, ratios };
  });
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
