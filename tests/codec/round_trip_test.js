import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { codecs, SpscRing } from "../../mod.ts";
import { test } from "../support/deadline.js";

const SETTINGS = { seed: 20261221, numRuns: 150 };
const item = fc.integer();

describe("a codec returns any value that it accepts", () => {
  const text = fc.string({ unit: "binary", maxLength: 200, size: "max" });
  const between = (min, max) => fc.integer({ min, max });
  const PAIRS = [
    [codecs.int8, between(-128, 127)],
    [codecs.uint8, between(0, 255)],
    [codecs.int16, between(-32768, 32767)],
    [codecs.uint16, between(0, 65535)],
    [codecs.int32, item],
    [codecs.uint32, between(0, 2 ** 32 - 1)],
    [codecs.float32, fc.float()],
    [codecs.float64, fc.double()],
    [codecs.bigint64, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    [codecs.biguint64, fc.bigInt(0n, 2n ** 64n - 1n)],
    [codecs.boolean, fc.boolean()],
    [codecs.bytes(700), fc.uint8Array({ maxLength: 700, size: "max" })],
    [codecs.string(800), text],
    [
      codecs.json(20_000),
      fc.json({ maxDepth: 2 }).map((json) =>
        JSON.parse(JSON.stringify(JSON.parse(json)))
      ),
    ],
    [
      codecs.custom({
        name: "list",
        maxBytes: 12,
        encode: (ns) => Uint8Array.from(ns),
        decode: (bytes) => [...bytes],
      }),
      fc.array(between(0, 255), { maxLength: 12 }),
    ],
  ];
  const fieldsOf = (side) =>
    Object.fromEntries(PAIRS.map((pair, i) => [`field${i}`, pair[side]]));
  const everything = [
    codecs.struct(fieldsOf(0)),
    fc.record(fieldsOf(1), { noNullPrototype: true }),
  ];

  for (const [codec, value] of [...PAIRS, everything]) {
    test(codec.name.slice(0, 20), () => {
      const queue = new SpscRing({ capacity: 30, codec });
      fc.assert(
        fc.property(fc.array(value, { maxLength: 30 }), (values) => {
          for (const value of values) queue.tryEnqueue(value);
          assertEquals(queue.drain(), values);
          queue.tryEnqueueMany(values);
          assertEquals(values.map(() => queue.tryDequeue()), values);
        }),
        SETTINGS,
      );
    });
  }
});
