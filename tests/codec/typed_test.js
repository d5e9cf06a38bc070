import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { pathOf } from "../../codec/_path.ts";
import { codecs, MpmcQueue, SpscRing } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";
import { schemas } from "./schemas.js";

const { array, date, int32, literal, nullable, optional, string } = codecs;
const { struct, union } = codecs;

function roundTrip(codec, value) {
  const queue = new MpmcQueue({ capacity: 1, codec });
  queue.tryEnqueue(value);
  return queue.tryDequeue();
}

function checkSchema({ codec, good, bad }, seed) {
  const queue = new MpmcQueue({ capacity: 2, codec });
  const cases = fc.sample(fc.tuple(good, bad), { seed, numRuns: 4 });
  for (const [[sent, received], [wrong, steps]] of cases) {
    assert(queue.tryEnqueue(sent));
    const error = assertThrows(() => queue.tryEnqueue(wrong));
    const [, place = ""] = error.message.match(/ \(at (.*)\)$/s) ?? [];
    assert(error instanceof TypeError || error instanceof RangeError);
    assertEquals([place, queue.drain()], [pathOf(steps), [received]]);
  }
}

describe("a schema", () => {
  test("carries each value that fits it, and names the place in each other", () => {
    fc.assert(fc.property(schemas(3), fc.nat(), checkSchema), {
      seed: 37,
      numRuns: 300,
      endOnFailure: true,
    });
  });

  test("spells a place as code would", () => {
    const codec = struct({
      lines: array(struct({ count: int32, "a b": date })),
    });
    const line = { count: 1, "a b": new Date() };
    const refuses = (bad, text) =>
      assertThrows(
        () => roundTrip(codec, { lines: [line, bad] }),
        TypeError,
        text,
      );
    refuses(
      { ...line, count: "1" },
      'a number, received "1" (at lines[1].count)',
    );
    refuses({ count: 1 }, '(at lines[1]["a b"])');
  });

  test("refuses an unknown field that stands in for another", () => {
    const codec = struct({ id: int32, note: optional(string()) });
    const Item = class {
      typo = 1;
      get id() {
        return 1;
      }
    };
    for (const value of [{ id: 1, typo: "x" }, new Item()]) {
      assertThrows(() => roundTrip(codec, value), TypeError, '"typo"');
    }
  });

  test("refuses a Map or an array for a struct that needs no field", () => {
    for (const value of [new Map([[1, 2]]), new Date(), []]) {
      const codec = struct({ a: optional(int32) });
      assertThrows(() => roundTrip(codec, value), TypeError, "an object");
    }
  });

  test("reads the getters of a class, however many fields are optional", () => {
    class Point {
      get 0() {
        return 3;
      }
    }
    for (const count of [1, 20]) {
      const fields = { ...range(count).map(() => optional(int32)) };
      assertEquals(roundTrip(struct(fields), new Point()), { 0: 3 });
    }
  });

  test("takes a hole for undefined, and keeps to the length that it saw", () => {
    const holey = Object.assign(Array(2), { 1: 5 });
    assertThrows(() => roundTrip(array(int32), holey), TypeError, "(at [0])");
    assertEquals(roundTrip(array(optional(int32)), holey), [undefined, 5]);
    assertThrows(
      () => roundTrip(array(int32, 1), [1, 2]),
      RangeError,
      "at most 1",
    );
    const growing = Object.defineProperty([0], 0, {
      get: () => growing.push(9),
    });
    assertEquals(roundTrip(array(int32), growing), [2]);
  });

  test("lets a getter send a message, or throw its own error", () => {
    const codec = struct({ before: string(), n: int32, after: string() });
    const queue = new MpmcQueue({ capacity: 2, codec });
    const inner = { before: "c", n: 1, after: "d".repeat(500) };
    const withGetter = (get) =>
      Object.defineProperty({ before: "a", n: 0, after: "b" }, "n", { get });
    const own = new TypeError("Cannot encode");
    const throwing = withGetter(() => {
      throw own;
    });
    assert(assertThrows(() => queue.tryEnqueue(throwing)) === own);
    queue.tryEnqueue(withGetter(() => queue.tryEnqueue(inner) && 2));
    assertEquals(queue.drain(), [inner, { before: "a", n: 2, after: "b" }]);
  });

  test("has a maxBytes that its longest value fills, if all its parts do", () => {
    const codec = struct({
      at: nullable(date),
      tags: array(optional(string(300)), 7),
      kind: union("is", { a: struct({}), b: struct({ n: literal(1) }) }),
    });
    const ring = new SpscRing({ capacity: 1, codec });
    for (const tag of ["日".repeat(100), "é".repeat(150), "a".repeat(300)]) {
      const tags = Array(7).fill(tag);
      const value = { at: new Date(1), tags, kind: { is: "b", n: 1 } };
      assert(ring.tryEnqueue(value));
      assertEquals(ring.tryDequeue(), value);
    }
    assertEquals(codec.maxBytes, 8 + 9 + 4 + 7 * 306 + 4);
    assertEquals(
      [codec, array(int32), array(string(), 1)].map((it) => it.isBounded),
      [true, false, false],
    );
  });

  test("is the only one that attach takes", () => {
    const makers = [
      () => literal(0),
      () => literal(-0),
      () => literal("0"),
      () => literal(0, 1),
      () => literal(1, 0),
      () => array(date),
      () => array(date, 1),
      () => nullable(date),
      () => optional(date),
      () => date,
      () => union("a", { b: struct({}) }),
      () => union("b", { b: struct({}) }),
      () => union("a", { a: struct({}) }),
    ];
    for (const make of makers) {
      const { handle } = new MpmcQueue({ capacity: 1, codec: make() });
      for (const other of makers) {
        const attach = () => MpmcQueue.attach(handle, other());
        if (other === make) assertEquals(attach().size, 0);
        else assertThrows(attach, TypeError, "codec");
      }
    }
  });

  test("refuses a bad definition", () => {
    const definitions = {
      "codec array": [
        () => array(string),
        () => array(int32, 0),
        () => array(int32, null),
      ],
      "codec optional": [() => optional()],
      "codec nullable": [() => nullable({})],
      "codec literal": [
        () => literal(),
        () => literal(null),
        () => literal(1, 1),
      ],
      "codec union": [
        () => union(1, { a: struct({}) }),
        () => union("is", {}),
        () => union("is", { a: int32 }),
        () => union("is", { a: struct({ is: int32 }) }),
      ],
    };
    for (const [text, makers] of Object.entries(definitions)) {
      for (const make of makers) assertThrows(make, Error, text);
    }
  });
});
