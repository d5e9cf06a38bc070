// Values that a shortcut would get wrong, made from a seed so that two threads can
// make the same. Each comes small, or among parts that are large enough for a port.

import { createHash } from "node:crypto";
import { Buffer } from "node:buffer";
import { outline } from "./outline.js";

class Point {
  x = 1;
  length() {}
}

function errorWithMethod() {
  const error = Object.assign(new RangeError("far"), { code: 7, retry() {} });
  error.stack = "the same in each thread";
  return error;
}

/** Each is given a length, which is small or large. */
const PARTS = [
  (n) => new Uint8Array(8 * n).fill(7).subarray(n, 5 * n),
  (n) => new Float32Array(new Float32Array(2 * n).fill(0.5).buffer, 8, n),
  (n) => Buffer.alloc(4 * n, "ab"),
  (n) => new ArrayBuffer(4 * n, { maxByteLength: 8 * n }),
  errorWithMethod,
  (n) => Object.assign(errorWithMethod(), { text: "e".repeat(n) }),
  (n) => new Proxy({ text: "p".repeat(n) }, {}),
  () => new Proxy([1, { a: 2 }], {}),
  () => new Proxy(new Map(), {}),
  (n) => {
    const node = { text: "c".repeat(n) };
    return Object.assign(node, { self: node, list: [node] });
  },
  () => {
    const shared = { a: 1 };
    return [shared, new Map([[1, shared]]), shared];
  },
  (n) => "\ud800a".repeat(n),
  (n) => "é".repeat(n),
  (n) => `${"a".repeat(n)}—`,
  () => ({ a: [{ b: [1, { c() {} }] }] }),
  () => [Symbol("s")],
  () => ({
    get computed() {
      return [1];
    },
  }),
  () => new Point(),
  () => Object.create(null),
  () => ({ [Symbol.toStringTag]: "Tagged" }),
  () => ({ [Symbol("key")]: () => {}, a: undefined }),
  () => JSON.parse('{ "__proto__": { "a": 1 }, "1": 2, "0": 3 }'),
  () =>
    Object.assign([1, 2, 3, 4, 5], { named: new Uint8Array(9).subarray(3) }),
  () => Object.assign(Array(3), { 1: "a", x: 1, y: 2 }),
  () => [-0, NaN, 2n ** 70n, new Date(5), /a/g, Object("s")],
  () => [-0, NaN, 0.5, 2 ** 40, -1],
  () => new WeakMap(),
];

const BULK = [
  () => "x".repeat(40_000),
  () => Array.from({ length: 150 }, (_, id) => ({ id, name: `row ${id}` })),
  () => new Uint8Array(140_000),
];

export function awkward({ seed, isLarge }) {
  const below = (count) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(seed / 2 ** 32 * count);
  };
  below(1), below(1);
  const parts = Array.from(
    { length: 1 + below(2) },
    () => PARTS[below(PARTS.length)](isLarge ? 36_000 : 4),
  );
  const [bulk, shape] = [BULK[below(4) % 3 ? 1 : 2 * below(2)], below(4)];
  if (shape === 0) return parts[0];
  parts.splice(below(3), 0, isLarge ? bulk() : 0);
  return shape === 1 ? parts : { ...parts };
}

export function digestOf(value) {
  return createHash("sha1").update(JSON.stringify(outline(value))).digest(
    "hex",
  );
}
