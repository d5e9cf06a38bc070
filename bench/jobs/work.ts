// What the workers of every side do.

import { createHash } from "node:crypto";

export type Row = Record<string, string | number | boolean | null>;

export function rowsOf(count: number): Row[] {
  return JSON.parse(JSON.stringify(Array.from({ length: count }, (_, id) => {
    const cellOf = (column: number) =>
      [
        id * 31 + column,
        `name ${(id * 7919 + column).toString(36)}`,
        (id + column) / 8,
        id % 7 === 0 ? null : `2026-03-${10 + (id + column) % 18}`,
        (id + column) % 3 === 0,
      ][column % 5];
    const columns = Array.from(
      { length: 20 },
      (_, i) => [`col${i}`, cellOf(i)],
    );
    return Object.fromEntries(columns);
  })));
}

let table: Row[] | undefined;

function inline(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;")
    .replace(/\*\*(.+?)\*\*/g, "<b>$1</b>")
    .replace(/`(.+?)`/g, "<code>$1</code>")
    .replace(/\[(.+?)\]\((.+?)\)/g, '<a href="$2">$1</a>');
}

function block(text: string): string {
  const [, marks, title] = text.match(/^(#+) (.*)/) ?? [];
  if (marks) return `<h${marks.length}>${inline(title!)}</h${marks.length}>`;
  if (!text.startsWith("- ")) return `<p>${inline(text)}</p>`;
  const items = text.split("\n").map((it) => `<li>${inline(it.slice(2))}</li>`);
  return `<ul>${items.join("")}</ul>`;
}

export const work = {
  sum: ({ a, b }: { a: number; b: number }) => ({ sum: a + b }),
  render: (markdown: string) => markdown.split("\n\n").map(block).join("\n"),
  search: (source: string) => source.match(/\bTODO\b/g)!.length,
  replace: (source: string) => source.replace(/\bconst\b/g, "let"),
  parse: (json: string): unknown[] => JSON.parse(json),
  query: (count: number) => {
    table ??= rowsOf(1000);
    return table.slice(0, count).map((row) => ({ ...row }));
  },
  export: (rows: Row[]) =>
    rows.map((row) => Object.values(row).join(",")).join("\n"),
  hash: (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex"),
  /** Computes for so many rounds, on an input that is too long for shared memory. */
  churn({ text, rounds }: { text: string; rounds: number }) {
    let hash = 0;
    for (let i = 0; i < rounds * text.length; i++) {
      hash = Math.imul(hash, 31) + text.charCodeAt(i % text.length) | 0;
    }
    return hash;
  },
  invert(pixels: Uint8Array) {
    const words = new Int32Array(pixels.buffer);
    for (let i = 0; i < words.length; i++) words[i]! ^= 0xffffff;
    return pixels;
  },
};

export type Name = keyof typeof work;

export function perform(name: Name, input: unknown): unknown {
  return work[name](input as never);
}

/** What a side moves instead of copying, if it can. */
export function movedBy(name: Name, value: unknown): ArrayBuffer[] {
  return name === "invert" ? [(value as Uint8Array<ArrayBuffer>).buffer] : [];
}
