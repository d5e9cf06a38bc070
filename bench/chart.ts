import { digits, type Headline } from "./report.ts";
import { RUNTIMES } from "./runtime.ts";

const WIDTH = 820;
/** Where the bars may begin and end. */
const LEFT = 340;
const RIGHT = WIDTH - 50;
const ROW = 38;
const TOP = 64;
const COLORS = ["#2563eb", "#d97706"];
const GREY = 'fill="#667085"';

/** Gives the horizontal place of a ratio. */
type Scale = (ratio: number) => number;

function text(x: number, y: number, content: string, attributes = ""): string {
  const plain = content.replaceAll("`", "");
  return `<text x="${x}" y="${y}" ${attributes}>${plain}</text>`;
}

function row({ title, peer, ratios }: Headline, y: number, xOf: Scale) {
  const label = 'text-anchor="end"';
  return [
    text(LEFT - 16, y + 11, title, label),
    text(LEFT - 16, y + 25, `against ${peer}`, `${label} ${GREY}`),
    ...ratios.map((ratio, runtime) => {
      const [from, to] = [xOf(Math.min(1, ratio)), xOf(Math.max(1, ratio))];
      const top = y + 14 * runtime;
      const size = `width="${Math.max(1, to - from)}" height="12"`;
      return `<rect x="${from}" y="${top}" ${size} fill="${
        COLORS[runtime]
      }"/>` +
        text(to + 5, top + 10, `${digits(ratio, 2)}×`);
    }),
  ];
}

/** Bars from 1× on a logarithmic scale, as SVG. */
export function chart(headlines: Headline[]): string {
  const height = TOP + ROW * headlines.length + 4;
  const powers = headlines.flatMap(({ ratios }) => ratios.map(Math.log10));
  const [low, high] = [Math.min(0, ...powers), Math.max(1, ...powers)];
  const xOf: Scale = (ratio) =>
    Math.round(
      LEFT + (RIGHT - LEFT) * (Math.log10(ratio) - low) / (high - low),
    );
  const grid = [];
  for (let power = Math.ceil(low); power <= high; power++) {
    const x = xOf(10 ** power);
    grid.push(
      `<path d="M${x} ${TOP - 6}V${height - 8}" stroke="#d0d5dd"/>`,
      text(
        x,
        TOP - 12,
        `${digits(10 ** power)}×`,
        `text-anchor="middle" ${GREY}`,
      ),
    );
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="12" fill="#101828">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(
      16,
      26,
      "Between threads: times as fast as the peer (log scale)",
      'font-size="15" font-weight="bold"',
    ),
    ...RUNTIMES.map((name, i) =>
      text(RIGHT - 80 + 70 * i, 26, `■ ${name}`, `fill="${COLORS[i]}"`)
    ),
    ...grid,
    ...headlines.flatMap((headline, i) => row(headline, TOP + ROW * i, xOf)),
    "</svg>\n",
  ].join("\n");
}
