// The kinds of message that are also sent with a schema.

import { type Codec, codecs } from "../../mod.ts";
import { activities, orders, payments } from "./messages.ts";
import { COLUMNS, REAL_DATA, wideRows } from "./real_data.ts";
import type { Payload } from "./side.ts";

const { array, boolean, float64, int32, literal, nullable } = codecs;
const { optional, struct, union } = codecs;
const text = codecs.string();

export type Kind = [title: string, () => Payload<unknown>, Codec<unknown>];

function real(name: string, codec: Codec<unknown>): Kind {
  return [...REAL_DATA[name]!, codec];
}

function rowOf(length: number, codecOf: (isText: boolean) => Codec<unknown>) {
  const fields = COLUMNS.map((column, i) => [column, codecOf(i % 3 === 0)]);
  return struct(Object.fromEntries(fields.slice(0, length)));
}

const payment = struct({
  id: int32,
  user: text,
  state: text,
  memo: text,
  amount: float64,
  isUrgent: boolean,
});

const order = struct({
  id: int32,
  customer: struct({ name: text, isMember: boolean }),
  lines: array(struct({ sku: text, quantity: int32, price: float64 })),
  tags: array(text),
});

const logRecord = struct({
  level: int32,
  time: float64,
  pid: int32,
  hostname: text,
  req: struct({
    id: text,
    method: literal("GET", "POST"),
    url: text,
    headers: struct({
      host: text,
      "user-agent": text,
      accept: text,
      referer: optional(text),
    }),
    remotePort: int32,
  }),
  res: struct({ statusCode: int32 }),
  responseTime: float64,
  msg: text,
});

const activity = union("type", {
  click: struct({ id: int32, x: int32, y: int32, element: text }),
  search: struct({ id: int32, query: text, page: nullable(int32) }),
  pay: struct({ id: int32, state: text, total: float64, isGift: boolean }),
});

/** The codec was tuned on these. */
export const KINDS: Record<string, Kind> = {
  fields: ["Six mixed fields", payments, payment],
  nested: ["A nested order", orders, order],
  log: real("log", logRecord),
  rows: [
    "100 rows of 20 columns",
    wideRows,
    array(rowOf(20, (isText) => isText ? text : float64)),
  ],
  floats: real("floats", array(float64)),
  points: real(
    "points",
    struct({ type: text, coordinates: array(array(float64)) }),
  ),
};

export const OTHER_KINDS: Record<string, Kind> = {
  events: ["A union of three events", activities, activity],
  sparse: real(
    "sparse",
    rowOf(30, (isText) => isText ? optional(text) : optional(int32)),
  ),
  text: real("text", struct({ id: int32, title: text, body: text })),
};
