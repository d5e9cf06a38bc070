// Nine jobs of the kinds that programs give to workers, on generated inputs, and a tiny sum.

import { flat } from "../threaded/text.ts";
import { type Name, rowsOf } from "./work.ts";

export interface Job {
  title: string;
  name: Name;
  /** Makes one caller's input. An image comes back, and is then sent again. */
  input(): unknown;
}

function repeated(length: number, part: (i: number) => string): string {
  let text = "";
  for (let i = 0; text.length < length; i++) text += part(i);
  return flat(text);
}

const markdown = () =>
  repeated(
    4096,
    (i) =>
      `## Step ${i}\n\nCall \`step${i}()\` **once**, and see [the guide](/g/${i}) ` +
      `if it takes <${i} ms & more.\n\n- first of ${i}\n- **second**\n\n`,
  );

const source = () =>
  repeated(
    240_000,
    (i) =>
      `// ${
        i % 40 ? "Adds the items" : "TODO — Zoë knows why"
      } of list ${i}.\n` +
      `export function total${i}(items) {\n  const limit = ${i * 37};\n` +
      `  return items.reduce((sum, { price }) => sum + price, 0) % limit;\n}\n\n`,
  );

const json = () =>
  flat(JSON.stringify(Array.from({ length: 2200 }, (_, id) => ({
    id,
    user: { name: `user ${id.toString(36)}`, email: `u${id}@example.com` },
    tags: ["new", `t${id % 50}`, "open"].slice(id % 3),
    total: id * 1.25,
    address: {
      street: `${id} Long Street`,
      city: "Springfield",
      zip: 1e4 + id,
    },
    note: id % 4 ? "Leave it at the door, please" : null,
  }))));

const bytes = (length: number) => () => new Uint8Array(length).map((_, i) => i);

function job(title: string, name: Name, input: () => unknown): Job {
  return { title, name, input };
}

export const JOBS: Record<string, Job> = {
  sum: job("Add two numbers", "sum", () => ({ a: 1, b: 2 })),
  render: job("Render 4 KB of Markdown", "render", markdown),
  search: job("Search 240 KB of source", "search", source),
  replace: job("Rewrite 240 KB of source", "replace", source),
  parse: job("Parse 500 KB of JSON", "parse", json),
  query: job("Return 1,000 rows", "query", () => 1000),
  export: job("Turn 100 rows into CSV", "export", () => rowsOf(100)),
  hash: job("Hash 64 KB", "hash", bytes(65_536)),
  thumbnail: job("Invert 256 KB of pixels", "invert", bytes(262_144)),
  image: job("Invert 8 MB of pixels", "invert", bytes(8_388_608)),
};

export const LOADS = {
  idle: { title: "one worker, one call at a time", workers: 1, calls: 1 },
  busy: { title: "two workers, eight calls in flight", workers: 2, calls: 8 },
};
