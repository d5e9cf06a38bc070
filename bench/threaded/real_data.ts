// Messages as programs send them: irregular, and parsed from JSON, so that their
// strings and hidden classes are those of data that came from outside.

import type { Payload } from "./side.ts";

let seed = 1;

/** From 0 up to `n`. Every thread gets the same sequence. */
function below(n: number): number {
  seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
  return Math.floor(seed / 2 ** 32 * n);
}

const list = <T>(length: number, make: (i: number) => T) =>
  Array.from({ length }, (_, i) => make(i));
const oneOf = <T>(...choices: T[]) => choices[below(choices.length)]!;
const chars = (alphabet: string, length: number) =>
  list(length, () => alphabet[below(alphabet.length)]).join("");
const word = () => chars("abcdefghiklmnoprstu", 3 + below(8));
const hex = (length: number) => chars("0123456789abcdef", length);
const version = () => `${below(20)}.${below(30)}.${below(10)}`;
const maybe = <T>(tenths: number, value: T) =>
  below(10) < tenths ? value : undefined;
const table = <T>(length: number, key: () => string, value: () => T) =>
  Object.fromEntries(list(length, () => [key(), value()]));

/** `count` different messages in turn. One in 257 is compared whole. */
function samples(count: number, make: () => unknown): () => Payload<unknown> {
  let payload: Payload<unknown> | undefined;
  return () => {
    if (payload) return payload;
    seed = 1;
    const texts = list(count, () => JSON.stringify(make()));
    const values = texts.map((text) => JSON.parse(text));
    payload = {
      make: (i) => values[i % count],
      is: (item, i) =>
        i % 257
          ? typeof item === "object"
          : JSON.stringify(item) === texts[i % count],
    };
    return payload;
  };
}

const logRecord = () => ({
  level: oneOf(30, 30, 40, 50),
  time: 1.79e12 + below(1e9),
  pid: 4000 + below(9),
  hostname: `web-${below(9)}`,
  req: {
    id: hex(16),
    method: oneOf("GET", "GET", "POST"),
    url: `/api/${word()}/${below(1e5)}?page=${below(9)}`,
    headers: {
      host: "shop.example.com",
      "user-agent":
        `Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 Chrome/${version()} Safari/537.36`,
      accept: "application/json",
      referer: maybe(5, `https://shop.example.com/${word()}`),
    },
    remotePort: 30_000 + below(9999),
  },
  res: { statusCode: oneOf(200, 200, 304, 404) },
  responseTime: below(1e5) / 100,
  msg: "request completed",
});

let packages: string[];
const lockEntry = () => ({
  version: version(),
  integrity: `sha512-${hex(86)}==`,
  dev: maybe(6, true),
  license: oneOf("MIT", "MIT", "ISC", "Apache-2.0"),
  optional: maybe(2, true),
  dependencies: maybe(
    5,
    table(
      1 + below(6),
      () => {
        packages ??= list(300, word);
        return oneOf(...packages);
      },
      () => `^${version()}`,
    ),
  ),
  engines: maybe(5, { node: `>=${below(22)}` }),
});

function tree(depth: number): unknown {
  const node = (type: string, parts: object) => {
    const start = below(50_000);
    return { type, start, end: start + below(200), ...parts };
  };
  const child = () => tree(depth - 1);
  const name = () => node("Identifier", { name: word() });
  const literal = (value: unknown) =>
    node("Literal", { value, raw: JSON.stringify(value) });
  if (depth === 0) {
    return oneOf(
      name,
      name,
      () => literal(oneOf<unknown>(below(999), word())),
    )();
  }
  return oneOf(
    () =>
      node("BinaryExpression", {
        left: child(),
        operator: oneOf("+", "===", "<"),
        right: child(),
      }),
    () =>
      node("CallExpression", {
        callee: child(),
        arguments: list(below(4), child),
        optional: false,
      }),
    () =>
      node("MemberExpression", {
        object: child(),
        property: name(),
        computed: false,
        optional: false,
      }),
    () =>
      node("ConditionalExpression", {
        test: child(),
        consequent: child(),
        alternate: child(),
      }),
    () => node("ArrayExpression", { elements: list(1 + below(3), child) }),
  )();
}

const mediaType = () => ({
  source: maybe(9, oneOf("iana", "iana", "apache")),
  charset: maybe(1, "UTF-8"),
  compressible: maybe(3, below(2) === 0),
  extensions: maybe(4, list(1 + below(2), () => word().slice(0, 4))),
});

const row = (id: number) => ({
  id: 10_000 + id,
  name: `${word()} ${word()}`,
  email: `${word()}@example.com`,
  createdAt: new Date(1.7e12 + below(1e10)).toISOString(),
  balance: below(1e6) / 100,
  isActive: below(4) > 0,
  note: maybe(3, list(5, word).join(" ")) ?? null,
});

/** Every third has text, and the others have numbers. */
export const COLUMNS = list(30, () => `${word()}_${word()}`);

function sparseRow() {
  return Object.fromEntries(
    COLUMNS.map((column, i) => [column, maybe(7, i % 3 ? below(1e4) : word())]),
  );
}

const wideRow = () =>
  Object.fromEntries(
    COLUMNS.slice(0, 20).map((
      column,
      i,
    ) => [column, i % 3 ? below(1e6) / 10 : word()]),
  );

export const wideRows = samples(20, () => list(100, wideRow));

const fraction = () => below(2 ** 30) / 2 ** 29 - 1;
const prose = (alphabet: string, words: number) =>
  list(words, () => chars(alphabet, 2 + below(7))).join(
    alphabet.length > 20 ? "、" : " ",
  );

function article() {
  const alphabet = oneOf(
    "абвгдеёжзиклмнопрст",
    "あいうえおかきくけこ日本語文章東京時間世界人生",
    "aeiounrstlçéèüöß",
  );
  return {
    id: below(1e6),
    title: prose(alphabet, 6),
    body: prose(alphabet, 150),
  };
}

export const REAL_DATA: Record<
  string,
  [title: string, () => Payload<unknown>]
> = {
  log: ["Log records", samples(2000, logRecord)],
  lock: ["Lock-file entries", samples(2000, lockEntry)],
  tree: ["Syntax trees", samples(100, () => tree(6))],
  table: [
    "A table of 2,500 names",
    samples(
      1,
      () => table(2500, () => `application/vnd.${word()}.${word()}`, mediaType),
    ),
  ],
  page: [
    "Pages of 100 rows",
    samples(20, () => ({ total: 5000, rows: list(100, row) })),
  ],
  sparse: ["Rows of 30 optional columns", samples(10_000, sparseRow)],
  ids: [
    "Objects keyed by ids",
    samples(
      5000,
      () =>
        table(
          10,
          () => `u${hex(20)}`,
          () => ({ name: word(), score: below(999) }),
        ),
    ),
  ],
  floats: ["Arrays of 768 floats", samples(50, () => list(768, fraction))],
  points: [
    "Lines of 200 coordinates",
    samples(50, () => ({
      type: "LineString",
      coordinates: list(200, () => [180 * fraction(), 90 * fraction()]),
    })),
  ],
  text: ["Text that is not ASCII", samples(500, article)],
};
