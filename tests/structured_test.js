import {
  assert,
  assertEquals,
  assertStrictEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { Packet } from "../codec/_packet.ts";
import { BlockingQueue, codecs, MpmcQueue } from "../mod.ts";
import { bundle } from "./support/bundle.js";
import { test } from "./support/deadline.js";
import { outline } from "./support/outline.js";
import { outputOf, ROOT, script } from "./support/project.js";
import { withDirectory } from "./support/scratch.js";
import { range, spawn } from "./support/threads.js";
import { anyValue } from "./support/values.js";
import fc from "fast-check";
import { Buffer } from "node:buffer";
import { X509Certificate } from "node:crypto";
import { EventEmitter } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import { runInNewContext } from "node:vm";

const { struct, structured, uint8 } = codecs;
const ROOMY = 1 << 20;

function newQueue(codec = structured(ROOMY)) {
  return new MpmcQueue({ capacity: 4, codec });
}

const shared = newQueue();
const roomy = newQueue(structured());

function roundTrip(value, queue = shared) {
  assert(queue.tryEnqueue(value));
  return queue.tryDequeue();
}

function assertCloned(value) {
  assertEquals(outline(roundTrip(value)), outline(structuredClone(value)));
}

function sizeOf(value) {
  const packet = new Packet();
  structured().write(packet, value, "the value");
  return packet.at - 8;
}

/** Also checks that the queue is as it was, and still works. */
function assertRefused(value, Fault, text, queue = shared) {
  queue.tryEnqueue({ a: "before" });
  assertThrows(() => queue.tryEnqueue(value), Fault, text);
  queue.tryEnqueue({ a: "after" });
  assertEquals(queue.drain(), [{ a: "before" }, { a: "after" }]);
}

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
      new URL("./support/outline.js", import.meta.url).href,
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

describe("structured", () => {
  test("carries only a view's own bytes", () => {
    const whole = Uint8Array.from(range(4096));
    const views = [
      whole.subarray(8, 12),
      new Uint16Array(whole.buffer, 8, 2),
      new DataView(whole.buffer, 8, 4),
      Buffer.from(whole.buffer, 8, 4),
    ];
    const copies = roundTrip(views, newQueue(structured(80)));
    assertEquals(
      copies.map((copy) => [copy.constructor, ...new Uint8Array(copy.buffer)]),
      [Uint8Array, Uint16Array, DataView, Uint8Array].map(
        (View) => [View, 8, 9, 10, 11],
      ),
    );
  });

  test("keeps an error's class, name, message, stack, cause and properties", () => {
    class Missing extends RangeError {
      code = "ENOENT";
      get name() {
        return "Missing";
      }
    }
    const error = new Missing("no file", { cause: new URIError("inner") });
    error.self = error;
    const copy = roundTrip(error);
    assertStrictEquals(Object.getPrototypeOf(copy), RangeError.prototype);
    assertEquals(
      [copy.name, copy.message, copy.stack, copy.code, Object.keys(copy)],
      ["Missing", "no file", error.stack, "ENOENT", ["code", "self"]],
    );
    assertStrictEquals(copy.self, copy);
    assert(copy.cause instanceof URIError);
    assertEquals(copy.cause.stack, error.cause.stack);

    for (const Class of [Error, EvalError, ReferenceError, SyntaxError]) {
      const bare = roundTrip(new Class());
      assertEquals(
        [bare.constructor, bare.message, "cause" in bare, Object.keys(bare)],
        [Class, "", false, []],
      );
    }
    const named = Object.assign(new TypeError("a"), { code: 1, name: "Mine" });
    assertEquals(Object.entries(roundTrip(named)), Object.entries(named));
  });

  test("keeps an AggregateError's errors, and a DOMException", () => {
    const all = roundTrip(new AggregateError([new TypeError("a"), 2], "all"));
    assert(all instanceof AggregateError);
    assertEquals([all.message, ...all.errors.map(String)], [
      "all",
      "TypeError: a",
      "2",
    ]);
    const abort = roundTrip(new DOMException("stop", "AbortError"));
    assert(abort instanceof DOMException);
    assertEquals([abort.name, abort.message, abort.code], [
      "AbortError",
      "stop",
      20,
    ]);
    const wasm = roundTrip(new WebAssembly.CompileError("bad"));
    assertEquals([wasm.constructor, `${wasm}`], [Error, "CompileError: bad"]);
  });

  test("sends any error, with each property that can go whole", () => {
    class NotFound extends Error {}
    NotFound.prototype.status = 404;
    const part = { text: "shared", deep: range(300).reduce((a) => [a], 1) };
    const error = Object.assign(new NotFound("no", { cause: { bad() {} } }), {
      config: { part, inner: new Error("lost"), adapter() {} },
      buried: range(300).reduce((a) => ({ a }), Symbol()),
      code: "E_NO",
      part,
      again: part,
    });
    Object.defineProperties(error, {
      issues: { value: [{ text: "hidden" }] },
      touchy: { enumerable: true, get: () => null.x },
    });
    const { error: copy, after } = roundTrip({ error, after: { text: "end" } });
    assertEquals(
      [
        copy.message,
        copy.stack,
        copy.status,
        copy.issues,
        "cause" in copy,
        after,
      ],
      ["no", error.stack, 404, error.issues, false, { text: "end" }],
    );
    assertEquals({ ...copy }, { code: "E_NO", part, again: part });
    assertStrictEquals(copy.part, copy.again);
    assertEquals(
      roundTrip(assertThrows(() => Buffer.alloc(-1))).code,
      "ERR_OUT_OF_RANGE",
    );
    Object.defineProperty(error, "message", { get: () => null.x });
    assertEquals(roundTrip(error).code, "E_NO");
  });

  test("leaves out of an error what would pass maxBytes, and nothing else", () => {
    const failure = () =>
      Object.assign(new Error("no"), { body: "a".repeat(5000), code: 7 });
    const value = [failure(), failure(), "after"];
    for (let limit = 41; limit < 2000; limit++) {
      const [first, second, after] = roundTrip(
        value,
        newQueue(structured(limit)),
      );
      assertEquals([first.body, second.message, after], [
        undefined,
        "no",
        "after",
      ]);
    }
    assertEquals(roundTrip(failure(), newQueue(structured(4000))).code, 7);
  });

  test("sends what a proxy shows, in its order", () => {
    const ownKeys = () => ["b", "2", "1"];
    const target = { 1: "one", 2: "two", b: new Proxy([1], {}) };
    assertEquals(roundTrip(new Proxy(target, { ownKeys })), {
      1: "one",
      2: "two",
      b: [1],
    });
  });

  test("pays nothing for the holes of an array", () => {
    for (const length of [3e7, 2 ** 32 - 1]) {
      const list = Object.assign([1], { [length - 2]: 2, length });
      const copy = roundTrip(list, newQueue(structured(64)));
      assertEquals([copy.length, Object.entries(copy)], [
        length,
        Object.entries(list),
      ]);
    }
  });

  test("spells a shape out once in a message", () => {
    const row = () => ({ aRatherLongKey: 1, anotherLongKey: true });
    assertEquals(sizeOf([row(), row()]) - sizeOf([row()]), 7);
  });

  test("tells shapes apart that have the same hash", () => {
    const codec = structured();
    const [first, second] = [{ left: 1 }, { other: 1 }].map((value) => {
      const packet = new Packet();
      codec.write(packet, value, "the value");
      return packet;
    });
    // The hash follows the header, the object's tag and distance, and its value.
    const hashAt = 12 + 5 + 1;
    second.view.setInt32(hashAt, first.view.getInt32(hashAt));
    const read = (packet) => codec.read(Object.assign(packet, { at: 4 }));
    assertEquals([first, second, first].map(read), [
      { left: 1 },
      { other: 1 },
      { left: 1 },
    ]);
  });

  test("stays right while its caches start afresh within a message", () => {
    assertCloned(range(20_000).map((i) => ({ same: i, [`key ${i}`]: {} })));
  });

  test("keeps memory flat under endless keys, and holds on to nothing", async () => {
    const { growth, kept } = JSON.parse(
      await outputOf(...script("tests/programs/structured_memory.js")),
    );
    assert(growth < 4e6, `The heap grew by ${growth} bytes`);
    assertEquals(kept, []);
  });

  test("is not bundled with another codec", () => {
    const entry = (name) =>
      `export { ${name} } from "${join(ROOT, "codec/mod.ts")}";` +
      `export { SpscRing } from "${join(ROOT, "mod.ts")}";`;
    const files = {
      "a.js": entry("json, struct"),
      "b.js": entry("structured"),
    };
    return withDirectory(files, async (directory) => {
      const [other, own] = await Promise.all(
        Object.keys(files).map((name) => bundle(join(directory, name))),
      );
      const parts = /codec\/structured\//;
      assertEquals([parts.test(other), parts.test(own)], [false, true]);
    });
  });

  test("lets a getter use the same queue", () => {
    const queue = newQueue();
    const part = { text: "outer" };
    queue.tryEnqueue([part, {
      get text() {
        queue.tryEnqueue([{ text: "inner" }, part]);
        assertThrows(() => queue.tryEnqueue([Symbol()]), TypeError);
        return queue.tryPeek()[0].text;
      },
    }, part]);
    const [inner, outer] = queue.drain();
    assertEquals([inner, outer], [
      [{ text: "inner" }, part],
      [part, { text: "inner" }, part],
    ]);
    assertStrictEquals(outer[0], outer[2]);
  });

  test("passes on a getter's own error", () => {
    const own = new TypeError("mine");
    const value = [{
      get a() {
        throw own;
      },
    }];
    assertStrictEquals(assertThrows(() => shared.tryEnqueueMany([value])), own);
  });
});

describe("structured refuses", () => {
  test("undefined as an item", () => {
    assertRefused(undefined, TypeError, "undefined");
  });

  test("what it cannot carry whole", () => {
    const memory = new SharedArrayBuffer(8);
    const misfits = [
      [() => {}, "a function"],
      [Symbol(), "a symbol"],
      [Object(Symbol()), "Symbol"],
      [Promise.resolve(), "Promise"],
      [new WeakMap(), "WeakMap"],
      [new WeakSet(), "WeakSet"],
      [new WeakRef({}), "WeakRef"],
      [memory, "SharedArrayBuffer"],
      [new Int32Array(memory), "a view of a SharedArrayBuffer"],
      [shared.handle, "SharedArrayBuffer"],
      [new Blob(["a"]), "Blob"],
      [new URL("https://example.com"), "URL"],
      [new (class extends URL {})("https://example.com"), "URL"],
      [new URLSearchParams("a=1").keys(), "Iterator"],
      [new Headers(), "Headers"],
      [new Response(), "Response"],
      [new ReadableStream(), "ReadableStream"],
      [new AbortController().signal, "AbortSignal"],
      [new TextEncoder(), "TextEncoder"],
      [crypto, "Crypto"],
      [new X509Certificate(rootCertificates[0]), "X509Certificate"],
      [Math, "Math"],
      [new Intl.Collator(), "Collator"],
      [[].values(), "Iterator"],
      [(function* () {})(), "Generator"],
      [new Proxy(new Map(), {}), "proxy or imitation of a Map"],
      [Object.create(Date.prototype), "proxy or imitation of a Date"],
      [Object.create(RegExp.prototype), "proxy or imitation of a RegExp"],
    ];
    for (const [misfit, text] of misfits) {
      assertRefused(misfit, TypeError, text);
      assertRefused({ a: [misfit] }, TypeError, "at value.a[0]");
    }
  });

  test("memory that is gone", () => {
    const buffer = new ArrayBuffer(8);
    const elastic = new ArrayBuffer(8, { maxByteLength: 8 });
    const views = [Uint8Array, Int32Array, DataView].flatMap(
      (View) => [new View(buffer), new View(elastic, 4, 1)],
    );
    buffer.transfer();
    elastic.resize(2);
    for (const gone of [buffer, ...views]) {
      assertRefused({ gone }, TypeError, "detached");
    }
  });

  test("and names the place", () => {
    const bad = () => {};
    const many = Object.fromEntries(range(100).map((i) => [`k${i}`, i]));
    const places = [
      [{ items: [0, 1, 2, { callback: bad }] }, "value.items[3].callback"],
      [{ ok: {}, "a b": { 5: bad } }, 'value["a b"][5]'],
      [{ ...many, bad }, "value.bad"],
      [Object.assign([], { 9: bad }), "value[9]"],
      [new Map([["a", [bad]]]), 'value.get("a")[0]'],
      [new Map([[1, 1], [bad, 1]]), "value.keys()[1]"],
      [new Map([[{}, bad]]), "value.values()[0]"],
      [new Set([1, bad]), "value.values()[1]"],
    ];
    for (const [value, place] of places) {
      assertEquals(
        assertThrows(() => shared.tryEnqueue(value), TypeError).message,
        `Cannot encode structured(${ROOMY}): the value holds a function, at ${place}`,
      );
    }
    assertThrows(() => shared.tryEnqueueMany([1, [bad]]), TypeError, "index 1");
    const queue = newQueue(struct({ body: structured(64) }));
    assertStringIncludes(
      assertThrows(() => queue.tryEnqueue({ body: { bad } })).message,
      'field "body" holds a function, at value.bad',
    );
    assertEquals([shared.size, queue.size], [0, 0]);
  });

  test("nesting past 100,000, and reads all that it takes", () => {
    const wrappers = [
      [(a) => ({ a }), (outer) => outer.a],
      [(a) => [a], (outer) => outer[0]],
      [(a) => Object.assign([], { a }), (outer) => outer.a],
      [(a) => new Map([[1, a]]), (outer) => outer.get(1)],
      [
        (cause) => Object.assign(new Error("", { cause }), { stack: "" }),
        (outer) => outer.cause,
      ],
    ];
    for (const [wrap, unwrap] of wrappers) {
      for (const depth of [255, 256, 257, 512, 10_000]) {
        const deepest = range(depth).reduce(wrap, "core");
        assertEquals(
          range(depth).reduce(unwrap, roundTrip(deepest, roomy)),
          "core",
        );
      }
    }
    const tooDeep = range(101_000).reduce((a) => [a], "core");
    assertRefused(tooDeep, RangeError, "at most 100000 deep", roomy);
    const misfit = range(300).reduce((a) => ({ a }), { bad() {} });
    assertRefused(misfit, TypeError, ".a.bad");
    const endless = () => ({
      get next() {
        return endless();
      },
    });
    const branching = () => ({
      get left() {
        return branching();
      },
      get right() {
        return branching();
      },
    });
    assertRefused(endless(), RangeError, "deep", roomy);
    assertRefused(branching(), RangeError, "deep", roomy);
  });

  test("a value of one byte too many", () => {
    const check = (value) => {
      const size = sizeOf(value);
      const write = (limit) =>
        structured(limit).write(new Packet(), value, "the value");
      write(size);
      assertThrows(() => write(size - 1), RangeError, `${size - 1} bytes`);
    };
    fc.assert(fc.property(anyValue, check), { seed: 4, numRuns: 300 });
  });

  test("a huge value, before it has read or copied much of it", () => {
    let reads = 0;
    const endless = new Proxy([], {
      get: (_, key) => key === "length" ? 2 ** 32 - 1 : ++reads,
    });
    const huge = [
      [100, endless],
      [100, new Set(range(10_000))],
      [100, range(10_000).map(String)],
      [100, "a".repeat(10_000)],
      [undefined, new ArrayBuffer(2 ** 28 + 1)],
    ];
    for (const [limit, value] of huge) {
      const packet = new Packet();
      assertThrows(
        () => structured(limit).write(packet, value, "the value"),
        RangeError,
        `at most ${limit ?? 2 ** 28} bytes`,
      );
      assert(packet.size < 1000);
    }
    assert(reads < 100);
  });
});
