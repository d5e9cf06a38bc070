import { decode, encode } from "@msgpack/msgpack";
import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { Packet } from "../../codec/_packet.ts";
import { BlockingQueue, codecs, MpmcQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { spawn } from "../support/threads.js";
import { text } from "../support/values.js";

const { bytes, custom, int32, json, string, struct, structured } = codecs;

function roundTrip(codec, value) {
  const queue = new MpmcQueue({ capacity: 1, codec });
  queue.tryEnqueue(value);
  return queue.tryDequeue();
}

const NOT_NUMBERS = [undefined, null, "1", 1n, true, {}];

function integers(min, max) {
  return {
    good: [min, 0, max],
    wrongType: NOT_NUMBERS,
    outOfRange: [min - 1, max + 1, 0.5, NaN, Infinity],
  };
}

const CASES = [
  [codecs.int8, integers(-128, 127)],
  [codecs.uint8, integers(0, 255)],
  [codecs.int16, integers(-32768, 32767)],
  [codecs.uint16, integers(0, 65535)],
  [int32, integers(-(2 ** 31), 2 ** 31 - 1)],
  [codecs.uint32, integers(0, 2 ** 32 - 1)],
  [codecs.float32, {
    good: [0, -0, NaN, -Infinity, 0.5],
    wrongType: NOT_NUMBERS,
    outOfRange: [1e39],
  }],
  [codecs.float64, {
    good: [0, -0, NaN, Infinity, 0.1, 5e-324],
    wrongType: NOT_NUMBERS,
    outOfRange: [],
  }],
  [codecs.bigint64, {
    good: [-(2n ** 63n), 2n ** 63n - 1n],
    wrongType: [1],
    outOfRange: [2n ** 63n],
  }],
  [codecs.biguint64, {
    good: [0n, 2n ** 64n - 1n],
    wrongType: [1],
    outOfRange: [-1n, 2n ** 64n],
  }],
  [codecs.boolean, {
    good: [false, true],
    wrongType: [0, undefined],
    outOfRange: [],
  }],
  [bytes(999), {
    good: [new Uint8Array(), new Uint8Array(999).fill(7)],
    wrongType: [[1], "a", new Int8Array(1)],
    outOfRange: [new Uint8Array(1000)],
  }],
  [string(400), {
    good: [
      "",
      "\0",
      "\ufeffa",
      "\ufffd",
      "日本語\r\n",
      "😀".repeat(100),
      "a".repeat(400),
    ],
    wrongType: [1, null, undefined, "\ud83d", "a\ude00b"],
    outOfRange: [
      `a${"😀".repeat(100)}`,
      `${"😀".repeat(100)}a`,
      "a".repeat(401),
    ],
  }],
  [json(16), {
    good: [null, false, 0, "", "\ud83d", [{ a: [] }]],
    wrongType: [undefined, () => {}, 1n],
    outOfRange: ["a".repeat(15)],
  }],
  [structured(32), {
    good: [null, -0, "\ud83d", 1n, { a: [undefined] }, new Date(1)],
    wrongType: [undefined, () => {}, [Symbol()]],
    outOfRange: ["a".repeat(32), new Uint8Array(32)],
  }],
  [struct({ a: int32, b: struct({ c: string(2) }) }), {
    good: [{ a: 1, b: { c: "" } }, { b: { c: "c" }, a: 1 }],
    wrongType: [null, 1, { a: 1 }, { a: 1, b: { c: "", extra: 1 } }],
    outOfRange: [{ a: 0.5, b: { c: "" } }, { a: 1, b: { c: "long" } }],
  }],
];

describe("a codec", () => {
  for (const [codec, { good, wrongType, outOfRange }] of CASES) {
    test(`${codec.name} returns what went in, or refuses it`, () => {
      const queue = new MpmcQueue({ capacity: 1, codec });
      const field = struct({ first: codecs.uint8, value: codec });
      for (
        const [values, Fault] of [[wrongType, TypeError], [
          outOfRange,
          RangeError,
        ]]
      ) {
        for (const value of values) {
          assertThrows(() => queue.tryEnqueue(value), Fault);
          assertThrows(() => queue.tryEnqueueMany([good[0], value]), Fault);
          assertThrows(() => roundTrip(field, { first: 1, value }), Fault);
        }
      }
      for (const value of good) {
        assert(queue.tryEnqueue(value));
        assertEquals([queue.tryPeek(), queue.toArray(), queue.drain()], [
          value,
          [value],
          [value],
        ]);
        assertEquals(roundTrip(field, { first: 1, value }), {
          first: 1,
          value,
        });
      }
    });
  }

  test("string takes just the text whose UTF-8 fits, and says how long it is", () => {
    const check = (value) => {
      const size = new TextEncoder().encode(value).length;
      assertEquals(roundTrip(string(size || 1), value), value);
      if (size < 2) return;
      assertThrows(
        () => roundTrip(string(size - 1), value),
        RangeError,
        `received ${size}`,
      );
    };
    fc.assert(fc.property(text.map((any) => any.toWellFormed()), check), {
      seed: 1,
      numRuns: 500,
      examples: [[`a${"😀".repeat(200_000)}`]],
    });
  });

  test("needs no maxBytes, and then takes 256 MiB", () => {
    const own = custom({ name: "x", encode, decode });
    const open = [bytes(), string(), json(), structured(), own];
    assertEquals(
      open.map(({ name, maxBytes, isBounded }) => [name, maxBytes, isBounded]),
      ["bytes()", "string()", "json()", "structured()", 'custom "x"()'].map(
        (name) => [name, 4 + 2 ** 28, false],
      ),
    );
    const nested = (c) => struct({ a: int32, b: struct({ c }) });
    assertEquals(
      [nested(string()).isBounded, nested(string(8)).isBounded],
      [false, true],
    );
    assertThrows(
      () => bytes().write(new Packet(), new Uint8Array(2 ** 28 + 1), "it"),
      RangeError,
      `at most ${2 ** 28} bytes`,
    );
  });

  test("outlasts a TextDecoder that fails after 2 GiB, as Safari's does", async () => {
    const read = await spawn(async ({ codecs }, url) => {
      const { Packet } = await import(url);
      let total = 0;
      delete globalThis.Buffer;
      globalThis.TextDecoder = class {
        #read = 0;
        decode({ length }) {
          total += length;
          if ((this.#read += length) >= 2 ** 31) throw new RangeError("Worn");
          return "1";
        }
      };
      const packet = new Packet();
      return [codecs.string(), codecs.json(), codecs.structured()].map(
        (codec) => {
          total = 0;
          codec.write(
            Object.assign(packet, { at: 4 }),
            "a".repeat(2 ** 20),
            "it",
          );
          for (let i = 0; i < 5 * 1024; i++) {
            codec.read(Object.assign(packet, { at: 4 }));
          }
          return Math.floor(total / 2 ** 30);
        },
      );
    }, new URL("../../codec/_packet.ts", import.meta.url).href);
    assertEquals(read, [5, 5, 5]);
  });

  test("float32 rounds", () => {
    assertEquals(roundTrip(codecs.float32, 0.1), Math.fround(0.1));
  });

  test("checks a typed array of another type item by item", () => {
    const queue = new MpmcQueue({ capacity: 4, codec: codecs.uint8 });
    assertThrows(
      () => queue.tryEnqueueMany(Int32Array.of(1, 256)),
      RangeError,
      "256",
    );
    assertEquals(queue.size, 0);
  });

  test("bytes are copied in and copied out", () => {
    const queue = new MpmcQueue({ capacity: 2, codec: bytes(4) });
    const source = Uint8Array.of(1);
    queue.tryEnqueue(source);
    queue.tryEnqueue(source.fill(2));
    assertEquals([queue.tryDequeue(), queue.tryDequeue()], [
      Uint8Array.of(1),
      Uint8Array.of(2),
    ]);
  });

  test("an error names a nested field, a batch's index and a value's class", () => {
    const point = struct({ x: int32 });
    const line = struct({ a: point, b: point });
    const good = { a: { x: 1 }, b: { x: 2 } };
    const bad = { ...good, b: {} };
    const queue = new MpmcQueue({ capacity: 4, codec: struct({ line }) });
    assertThrows(
      () => queue.tryEnqueue({ line: bad }),
      TypeError,
      "(at line.b.x)",
    );
    assertThrows(() => roundTrip(line, bad), TypeError, "(at b.x)");
    assertThrows(() => roundTrip(point, {}), TypeError, "(at x)");
    assertThrows(
      () => queue.tryEnqueueMany([{ line: good }, { line: bad }]),
      TypeError,
      "(at index 1)",
    );
    assertEquals(queue.size, 0);
    assertThrows(
      () => roundTrip(bytes(4), new ArrayBuffer(1)),
      TypeError,
      "an instance of ArrayBuffer",
    );
    assertThrows(
      () => roundTrip(int32, Object.create(null)),
      TypeError,
      "received an object",
    );
  });

  test("struct names the field at fault, and takes any key and any object", () => {
    assertThrows(
      () => roundTrip(struct({ age: int32 }), { age: "1" }),
      TypeError,
      "(at age)",
    );
    const odd = (value) => ({
      ["__proto__"]: value,
      2: value,
      constructor: value,
      1: value,
    });
    assertEquals(
      Object.entries(roundTrip(struct(odd(int32)), odd(5))),
      Object.entries(odd(5)),
    );
    class Point {
      get x() {
        return 3;
      }
    }
    assertEquals(roundTrip(struct({ x: int32 }), new Point()), { x: 3 });
  });

  test("custom carries a binary serializer from npm", async () => {
    const codec = custom({ name: "msgpack", maxBytes: 64, encode, decode });
    const value = { at: new Date(5), blob: Uint8Array.of(1), list: [null] };
    const queue = new BlockingQueue({ capacity: 2, codec });
    await queue.enqueue(value);
    await queue.enqueue({ blob: Uint8Array.of(2) });
    assertEquals(queue.drain(), [value, { blob: Uint8Array.of(2) }]);
    await assertRejects(
      () => queue.enqueue("a".repeat(64)),
      RangeError,
      "msgpack",
    );
  });

  test("passes on a serializer's own error from a batch, whatever it says", () => {
    const own = new TypeError("Cannot encode a BigInt");
    const encode = () => {
      throw own;
    };
    const codec = custom({ name: "x", maxBytes: 1, encode, decode: () => 0 });
    const queue = new MpmcQueue({ capacity: 1, codec });
    assert(assertThrows(() => queue.tryEnqueueMany([1])) === own);
  });

  test("may call back into its queue", () => {
    const inner = custom({
      name: "nosy",
      maxBytes: 1,
      encode: (
        n,
      ) => (n === 2 && queue.tryEnqueue({ n: 1, text: "inner" }),
        Uint8Array.of(n)),
      decode: ([n]) => (n === 1 && queue.tryPeek(), n),
    });
    const queue = new MpmcQueue({
      capacity: 2,
      codec: struct({ n: inner, text: string(8) }),
    });
    queue.tryEnqueue({ n: 2, text: "outer" });
    assertEquals([queue.tryDequeue(), queue.tryDequeue()], [{
      n: 1,
      text: "inner",
    }, { n: 2, text: "outer" }]);
  });

  test("refuses a bad definition", () => {
    for (
      const make of [
        bytes,
        string,
        json,
        structured,
        (maxBytes) => custom({ name: "x", maxBytes, encode, decode }),
      ]
    ) {
      for (const size of [0, 1.5, "8", null, 2 ** 28 + 1]) {
        assertThrows(() => make(size), RangeError, "maxBytes");
      }
    }
    for (const fields of [null, [int32], { a: string }]) {
      assertThrows(() => struct(fields), TypeError, "struct");
    }
    const options = { name: "x", maxBytes: 8, encode, decode };
    for (const key of ["name", "encode", "decode"]) {
      assertThrows(() => custom({ ...options, [key]: 1 }), TypeError, key);
    }
    assertThrows(
      () => roundTrip(custom({ ...options, encode: String }), 1),
      TypeError,
      "encode",
    );
    assertThrows(
      () => roundTrip(custom({ ...options, decode() {} }), 1),
      TypeError,
      "undefined",
    );
  });
});
