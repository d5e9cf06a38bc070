// Arbitrary values for `codecs.structured`, and an exact comparison of them.
import fc from "fast-check";

const VIEWS = [
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
];

class Point {
  get inherited() {
    return 1;
  }
}

function put(target, key, value) {
  const open = { enumerable: true, writable: true, configurable: true };
  return Object.defineProperty(target, key, { ...open, value });
}

const unit = fc.oneof(
  fc.integer({ min: 0, max: 0xff }),
  fc.integer({ min: 0xd7fe, max: 0xe001 }),
  fc.constant(0xfeff),
).map((code) => String.fromCharCode(code));

/** Of lengths on both sides of those at which the encoding changes. */
export const text = fc.oneof(
  fc.string(),
  ...["binary-ascii", "grapheme", unit].map((unit) =>
    fc.string({ unit, maxLength: 140, size: "max" })
  ),
  fc.string({ unit, maxLength: 4 }),
);

const key = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom("a", "b", "c", "id", "größe") },
  fc.constantFrom("", "__proto__", "constructor", "toString", "0", "7", "-1"),
  text.filter((key) => key !== "length"),
);

const primitive = fc.oneof(
  text,
  fc.double(),
  fc.integer(),
  fc.integer({ min: -2, max: 130 }),
  fc.bigInt(),
  fc.constantFrom(2n ** 63n, -(2n ** 63n), 0n, -0, 2 ** 31),
  fc.constantFrom(true, false, null, undefined),
);

const buffer = fc.uint8Array({ maxLength: 40 }).map(
  (bytes) => bytes.slice(0, bytes.length & ~7).buffer,
);

const leaf = fc.oneof(
  { weight: 5, arbitrary: primitive },
  primitive.map(Object),
  fc.date(),
  fc.tuple(
    fc.constantFrom("", "a/b", "\\d+\n", "😀"),
    fc.subarray([..."gimsuy"]),
  )
    .map(([source, flags]) => new RegExp(source, flags.join(""))),
  buffer,
  fc.tuple(fc.constantFrom(...VIEWS), buffer).map(([View, of]) => new View(of)),
);

const MAKERS = {
  object: () => ({}),
  bare: () => Object.create(null),
  instance: () => new Point(),
  array: () => [],
  sparse: () => [],
  named: () => [1, 2],
  map: () => new Map(),
  set: () => new Set(),
};

/** Containers that hold leaves and each other, so with cycles and sharing. */
export const graph = fc.array(
  fc.record({
    kind: fc.constantFrom("object", "object", ...Object.keys(MAKERS)),
    parts: fc.array(
      fc.record({
        key,
        link: fc.option(fc.nat(), { freq: 2 }),
        leaf,
        gap: fc.nat(2),
      }),
      { maxLength: 6 },
    ),
  }),
  { minLength: 1, maxLength: 8 },
).map((plans) => {
  const nodes = plans.map(({ kind }) => MAKERS[kind]());
  const met = [...nodes];
  plans.forEach(({ kind, parts }, i) => {
    const node = nodes[i];
    for (const { key, link, leaf, gap } of parts) {
      const value = link === null ? leaf : met[link % met.length];
      if (typeof value === "object") met.push(value);
      if (kind === "array") node.push(value);
      else if (kind === "sparse") node[node.length + gap] = value;
      else if (kind === "map") node.set(gap ? key : value, value);
      else if (kind === "set") node.add(value);
      else put(node, key, value);
      if (kind === "sparse") node.length += gap >> 1;
    }
  });
  return nodes;
});

/** Has more keys, objects and text than the codec's fast paths take. */
const crowd = fc.array(fc.tuple(key, leaf), { maxLength: 200, size: "max" })
  .map((entries) => {
    const values = entries.map(([, value]) => value);
    return [Object.fromEntries(entries), values, values.map((v) => ({ v }))];
  });

export const anyValue = fc.oneof(
  { weight: 8, arbitrary: graph },
  { weight: 3, arbitrary: leaf.filter((value) => value !== undefined) },
  crowd,
);
