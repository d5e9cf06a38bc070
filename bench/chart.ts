import { digits, type Pair } from "./report.ts";
import { median, ratiosOf } from "./result.ts";

const WIDTH = 820;
const ONE = 380;
/** The length of a factor of ten. */
const DECADE = 100;
const ROW = 38;
const TOP = 64;
const SERIES = [["Deno", "#2563eb"], ["Bun", "#d97706"]] as const;

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${
    content.replaceAll("`", "")
  }</text>`;
}

function row(pair: Pair, y: number): string[] {
  const label = 'text-anchor="end"';
  return [
    text(ONE - DECADE, y + 12, pair[0].title, label),
    text(
      ONE - DECADE,
      y + 26,
      `against ${pair[0].peer}`,
      `${label} fill="#667085"`,
    ),
    ...pair.map((comparison, runtime) => {
      const ratio = median(ratiosOf(comparison));
      const end = Math.round(ONE + DECADE * Math.log10(ratio));
      const top = y + 14 * runtime;
      return `<rect x="${Math.min(ONE, end)}" y="${top}" width="${
        Math.abs(end - ONE)
      }" height="12" fill="${SERIES[runtime]![1]}"/>` +
        text(Math.max(ONE, end) + 5, top + 10, `${digits(ratio)}×`);
    }),
  ];
}

/** Bars on a logarithmic scale, from 1× on, as SVG. */
export function chart(pairs: Pair[]): string {
  const height = TOP + ROW * pairs.length + 4;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="12" fill="#101828">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      16,
      26,
      "Times as fast as the peer (log scale)",
      'font-size="15" font-weight="bold"',
    ),
    ...SERIES.map(([name, color], i) =>
      text(ONE + 70 * i, 26, `■ ${name}`, `fill="${color}"`)
    ),
    ...[0, 1, 2, 3].map((power) => {
      const x = ONE + DECADE * power;
      return `<path d="M${x} ${TOP - 6}V${height - 8}" stroke="#d0d5dd"/>` +
        text(
          x,
          TOP - 12,
          `${digits(10 ** power)}×`,
          'text-anchor="middle" fill="#667085"',
        );
    }),
    ...pairs.flatMap((pair, i) => row(pair, TOP + ROW * i)),
    "</svg>\n",
  ].join("\n");
}
