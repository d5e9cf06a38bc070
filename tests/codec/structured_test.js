import {
  assert,
  assertEquals,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { Packet } from "../../codec/_packet.ts";
import { bundle } from "../support/bundle.js";
import { test } from "../support/deadline.js";
import { outputOf, ROOT, script } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";
import {
  assertCloned,
  newQueue,
  roundTrip,
  shared,
  sizeOf,
  structured,
} from "./structured_helpers.js";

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
      await outputOf(...script("tests/codec/programs/structured_memory.js")),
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
