import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { EventEmitter } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { BlockingQueue } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { outline } from "../support/outline.js";
import { ROOT } from "../support/project.js";
import { range, spawn } from "../support/threads.js";
import { anyValue } from "../support/values.js";
import {
  assertCloned,
  assertRefused,
  newQueue,
  ROOMY,
  roundTrip,
  struct,
  structured,
  uint8,
} from "./structured_helpers.js";

describe("structured gives what structuredClone gives", () => {
  test("for any value", () => {
    fc.assert(fc.property(anyValue, assertCloned), { seed: 1, numRuns: 1000 });
  });

  test("as fields of a struct", () => {
    const part = structured(ROOMY);
    const queue = newQueue(struct({ a: uint8, b: part, c: part, d: uint8 }));
    const check = (b, c) => {
      const value = { a: 1, b, c, d: 2 };
      assertEquals(
        outline(roundTrip(value, queue)),
        outline(structuredClone(value)),
      );
    };
    fc.assert(fc.property(anyValue, anyValue, check), { seed: 2 });
  });

  test("on a thread that attaches late, and back", async () => {
    const values = fc.sample(anyValue, { seed: 3, numRuns: 200 });
    const options = { capacity: values.length, codec: structured(1 << 16) };
    const [there, back] = range(2).map(() => new BlockingQueue(options));
    // The thread never sees the first use of any shape.
    there.tryEnqueueMany(values);
    there.clear();
    there.tryEnqueueMany(values);
    const outlines = await spawn(
      async ({ BlockingQueue, codecs }, url, ...handles) => {
        const { outline } = await import(url);
        const [there, back] = handles.map((handle) =>
          BlockingQueue.attach(handle, codecs.structured(1 << 16))
        );
        const values = there.drain();
        back.tryEnqueueMany(values);
        return JSON.stringify(values.map((value) => outline(value)));
      },
      new URL("../support/outline.js", import.meta.url).href,
      there.handle,
      back.handle,
    );
    const expected = values.map((value) => outline(structuredClone(value)));
    assertEquals(JSON.parse(outlines), expected);
    assertEquals(back.drain().map((value) => outline(value)), expected);
  });

  test("for values of another realm", () => {
    assertCloned(runInNewContext(`[
      { a: [1, , 2] }, new (class A { x = 1 }), new Date(5), /a/gi,
      new Map([[1, new Set([2])]]), Object(1), Object("a"), Object(1n),
      Object(true), Int16Array.of(1), Uint8Array.of(1), new ArrayBuffer(2),
      new DataView(new ArrayBuffer(1)),
    ]`));
    const error = roundTrip(runInNewContext("new RangeError('far')"));
    assert(error instanceof RangeError);
    assertEquals(error.message, "far");
    assertRefused(runInNewContext("new WeakMap"), TypeError, "WeakMap");
  });

  test("for subclasses, tags, hidden and inherited properties", () => {
    class Tagged {
      amount = 1;
      get [Symbol.toStringTag]() {
        return "Map";
      }
    }
    assertCloned([
      new Tagged(),
      new (class URL {
        href = "mine";
      })(),
      new (class extends Map {
        forEach() {}
      })([[1, 2]]),
      new (class extends Date {
        getTime() {}
      })(7),
      new (class extends Array {})(2),
      Object.create({ inherited: 1 }),
      Object.defineProperty({ [Symbol()]: 1 }, "hidden", { value: 1 }),
      Object.freeze({ a: Object.freeze([1]) }),
      /(?<year>\d+)/.exec("in 2020"),
      Object.assign(range(1000), { name: "long" }),
      new ArrayBuffer(2, { maxByteLength: 9 }),
    ]);
    const emitter = Object.assign(new EventEmitter(), { a: 1 });
    assertEquals(roundTrip(emitter).a, 1);
  });

  test("below the depth at which parts are put off", () => {
    const bury = (value, depth) => range(depth).reduce((a) => [a], value);
    const dig = (value, depth) => range(depth).reduce(([a]) => a, value);
    const check = (value, depth) => {
      const [buried, again] = roundTrip([bury(value, depth), value]);
      assertEquals(
        outline([dig(buried, depth), again]),
        outline(structuredClone([value, value])),
      );
    };
    fc.assert(
      fc.property(anyValue, fc.integer({ min: 250, max: 256 }), check),
      { seed: 5 },
    );
  });

  test("for arrays of numbers, and what may hide among them", () => {
    const floats = (length) => range(length).map((i) => i + 0.5);
    for (const length of [2, 9, 300]) {
      assertCloned([
        floats(length),
        [...floats(length), -0, NaN],
        [0.5, ...range(length)],
        [...floats(length), "text"],
        Object.assign(floats(length), { name: "named" }),
        Object.assign(range(length), { name: "named" }),
        Object.assign(floats(length), { [length + 1]: 1.5 }),
      ]);
    }
    assertRefused(
      Object.assign(floats(9), { bad() {} }),
      TypeError,
      "value.bad",
    );
  });

  test("for a hole whose index is inherited", () => {
    const holey = () =>
      Object.assign([], { 0: 0.5, 2: 2.5, name: "as many keys" });
    const copies = [roundTrip(Object.setPrototypeOf(holey(), [7, 7]))];
    for (const { prototype } of [Array, Object]) {
      prototype[1] = 7.5;
      try {
        copies.push(roundTrip(holey()));
      } finally {
        delete prototype[1];
        Array.prototype.length = 0;
      }
    }
    for (const copy of copies) assertEquals(outline(copy), outline(holey()));
  });

  test("for a runtime's own objects that are only their properties", () => {
    const [entry] = readdirSync(ROOT, { withFileTypes: true });
    assertCloned([statSync(ROOT), entry]);
    assertEquals(
      roundTrip([new (class {})(), new Proxy(new (class {})(), {})]),
      [{}, {}],
    );
  });

  test("for a key named __proto__, wherever it stands", () => {
    const odd = (value) => ({ ["__proto__"]: value });
    const many = Object.fromEntries(range(100).map((i) => [`k${i}`, i]));
    assertCloned([odd({ a: 1 }), odd(null), { ...many, ...odd([]) }]);
  });

  test("for long text, and much short text", () => {
    for (const unit of ["a", "é", "日", "😀", "\ud83d", "\ufeff"]) {
      assertCloned([unit.repeat(70_000), `${"a".repeat(999)}${unit}`]);
    }
    assertCloned(range(5000).map((i) => `${i}`.repeat(i % 17)));
  });

  test("for getters that change what is being sent", () => {
    const makers = [
      () => ({
        get a() {
          delete this.b;
          return this.added = 1;
        },
        b: 2,
        c: 3,
      }),
      () => {
        const list = [
          {
            get a() {
              return list.length = 1;
            },
          },
          2,
          3,
        ];
        return list;
      },
      () => {
        const map = new Map([[1, {
          get a() {
            map.delete(2);
            return map.set(3, 3).size;
          },
        }], [2, 2]]);
        return map;
      },
    ];
    const expected = [
      { a: 1, c: 3 },
      Object.assign([{ a: 1 }], { length: 3 }),
      new Map([[1, { a: 2 }], [2, 2]]),
    ];
    assertEquals(
      outline(makers.map((make) => roundTrip(make()))),
      outline(expected),
    );
  });
});
