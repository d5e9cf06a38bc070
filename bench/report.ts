// Turns results into Markdown.

import { type Comparison, median, ratiosOf } from "./result.ts";

/** The same comparison on Deno and on Bun. */
export type Pair = [Comparison, Comparison];

export function digits(value: number): string {
  return Number(value.toPrecision(value < 1 ? 2 : 3)).toLocaleString("en");
}

function timeOf(rates: number[]): string {
  const ns = 1e9 / median(rates);
  return ns < 1000 ? `${digits(ns)} ns` : `${digits(ns / 1000)} µs`;
}

function cellOf(comparison: Comparison, runtime: number): string {
  const { target = 0, ours, theirs } = comparison;
  const ratios = ratiosOf(comparison);
  const isMissed =
    median(ratios) < ([target].flat()[runtime] ?? target as number);
  const spread = `${digits(Math.min(...ratios))}–${
    digits(Math.max(...ratios))
  }`;
  return `**${digits(median(ratios))}×** (${spread})${
    isMissed ? " missed" : ""
  } | ${timeOf(ours)} / ${timeOf(theirs)}`;
}

export function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows].map((row) =>
    `| ${row.join(" | ")} |\n`
  ).join("");
}

export function ratioTable(pairs: Pair[]): string {
  const head = [
    "Work",
    "Against",
    "Target",
    "Deno",
    "Ours / theirs",
    "Bun",
    "Ours / theirs",
  ];
  return table(
    head,
    pairs.map((pair) => {
      const { title, peer, target = [] } = pair[0];
      return [
        title,
        peer,
        [target].flat().map((ratio) => `${ratio}×`).join(", "),
        ...pair.map(cellOf),
      ];
    }),
  );
}
