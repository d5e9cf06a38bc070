// Random schemas. Each has its `codec`, and arbitraries for a `good` value as
// `[sent, received]`, and for a `bad` one as `[sent, the steps to its fault]`.

import fc from "fast-check";
import { codecs } from "../../mod.ts";

const AWKWARD = [
  "__proto__",
  "constructor",
  "0",
  "",
  '"]);throw 1;//',
  "${x}`",
  "\u2028\\",
  "\ud800",
  "record",
  "i",
];
const KEYS = fc.oneof(
  { arbitrary: fc.constantFrom(..."abcdefghijkl"), weight: 8 },
  { arbitrary: fc.constantFrom(...AWKWARD), weight: 1 },
);
const TEXT = fc.tuple(
  fc.string({
    unit: fc.constantFrom("a", "a", "b", "é", "日", "😀"),
    maxLength: 5,
  }),
  fc.constantFrom(1, 1, 1, 13, 14, 1200),
).map(([text, times]) => text.repeat(times));
const utf8Length = (text) => new TextEncoder().encode(text).length;

function leaf(codec, good, bad) {
  return fc.constant({
    codec,
    good: good.map((value) => [value, value]),
    bad: fc.constantFrom(() => {}, undefined, ...bad).map((
      value,
    ) => [value, []]),
  });
}

const LEAVES = fc.oneof(
  leaf(codecs.int32, fc.integer(), [0.5, "1", 2 ** 31]),
  leaf(codecs.int8, fc.integer({ min: -128, max: 127 }), [128]),
  leaf(codecs.uint16, fc.nat(65_535), [-1]),
  leaf(codecs.float64, fc.double(), [1n]),
  leaf(codecs.float32, fc.float(), [1e39]),
  leaf(codecs.biguint64, fc.bigInt(0n, 2n ** 64n - 1n), [1]),
  leaf(codecs.boolean, fc.boolean(), [0]),
  leaf(codecs.date, fc.date({ noInvalidDate: true }), [
    5,
    Object.create(Date.prototype),
  ]),
  leaf(codecs.string(), TEXT, [1, "\ud800", "é\ud800".repeat(3000)]),
  leaf(codecs.string(9), TEXT.filter((it) => utf8Length(it) <= 9), [
    "日日日a",
    "a".repeat(10),
  ]),
  leaf(codecs.bytes(99), fc.uint8Array({ maxLength: 99 }), [[1]]),
  leaf(codecs.structured(), fc.tuple(TEXT, fc.double()), [Symbol()]),
  leaf(codecs.json(), fc.tuple(TEXT), []),
  leaf(
    codecs.literal(...AWKWARD, 0, NaN, true),
    fc.constantFrom(...AWKWARD, 0, NaN, true),
    [-0, "true"],
  ),
);

const behind = (step, [value, steps], wrap) => [wrap(value), [step, ...steps]];

function orAbsent(kind, absent, { codec, good, bad }) {
  return {
    codec: codecs[kind](codec),
    good: fc.oneof(good, fc.constant([absent, absent])),
    bad: bad.filter(([value]) => value !== absent),
  };
}

function arrayOf({ codec, good, bad }, maxLength) {
  const goods = fc.array(good, { maxLength: 3 });
  const sent = (pairs) => pairs.map(([value]) => value);
  return {
    codec: codecs.array(codec, maxLength),
    good: goods.map((pairs) => [sent(pairs), pairs.map(([, value]) => value)]),
    bad: fc.oneof(
      fc.constantFrom([undefined, []], [{ length: 0 }, []]),
      fc.tuple(goods, bad).map(([pairs, fault]) =>
        behind(pairs.length, fault, (value) => [...sent(pairs), value])
      ),
    ),
  };
}

/** `head` has the entries that a union adds. */
function structOf(fields, head = []) {
  const entriesOf = (
    pairs,
    side,
  ) => [...head, ...pairs.map((pair, i) => [fields[i][0], pair[side]])];
  const present = (entries) =>
    entries.filter(([, value]) => value !== undefined);
  const good = fc.tuple(fc.tuple(...fields.map(([, it]) => it.good)), fc.nat(3))
    .map(([pairs, form]) => {
      const all = entriesOf(pairs, 0);
      const sent = [all, all.toReversed(), present(all), present(all)][form];
      return [sent, present(entriesOf(pairs, 1))].map(Object.fromEntries);
    });
  const badFields = fields.map(([key, { bad }]) =>
    fc.tuple(good, bad).map(([[record], fault]) =>
      behind(key, fault, (value) => ({ ...record, [key]: value }))
    )
  );
  return {
    codec: codecs.struct(
      Object.fromEntries(fields.map(([key, it]) => [key, it.codec])),
    ),
    good,
    bad: fc.oneof(
      fc.constantFrom([undefined, []], [1, []]),
      good.map(([record]) => [{ ...record, unknown: 1 }, []]),
      ...badFields,
    ),
  };
}

function unionOf(entries) {
  const variants = entries.map(([name, fields]) =>
    structOf(fields, [["kind", name]])
  );
  const named = entries.map(([name], i) => [name, variants[i].codec]);
  return {
    codec: codecs.union("kind", Object.fromEntries(named)),
    good: fc.oneof(...variants.map(({ good }) => good)),
    bad: fc.oneof(
      fc.constant([{ kind: "toString" }, ["kind"]]),
      ...variants.map(({ bad }) => bad),
    ),
  };
}

function named(arbitrary, minLength, maxLength) {
  const options = { selector: ([key]) => key, minLength, maxLength };
  return fc.uniqueArray(fc.tuple(KEYS, arbitrary), options);
}

export function schemas(depth) {
  if (depth === 0) return LEAVES;
  const inner = schemas(depth - 1);
  const optional = inner.map((it) => orAbsent("optional", undefined, it));
  const fields = named(fc.oneof(inner, optional), 0, 10);
  return fc.oneof(
    LEAVES,
    inner.map((it) => orAbsent("nullable", null, it)),
    fc.tuple(fc.oneof(inner, optional), fc.constantFrom(4, undefined)).map((
      args,
    ) => arrayOf(...args)),
    fields.map((it) => structOf(it)),
    named(optional, 6, 10).map((it) => structOf(it)),
    named(fields, 1, 3).map(unionOf),
  );
}
