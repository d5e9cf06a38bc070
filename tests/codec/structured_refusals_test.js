import {
  assert,
  assertEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { X509Certificate } from "node:crypto";
import { rootCertificates } from "node:tls";
import { Packet } from "../../codec/_packet.ts";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";
import { anyValue } from "../support/values.js";
import {
  assertRefused,
  newQueue,
  ROOMY,
  shared,
  sizeOf,
  struct,
  structured,
} from "./structured_helpers.js";

describe("structured refuses", () => {
  test("undefined as an item", () => {
    assertRefused(undefined, TypeError, "undefined");
  });

  test("what it cannot carry whole", () => {
    const memory = new SharedArrayBuffer(8);
    const uncloneables = [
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
    for (const [uncloneable, text] of uncloneables) {
      assertRefused(uncloneable, TypeError, text);
      assertRefused({ a: [uncloneable] }, TypeError, "at value.a[0]");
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
      "holds a function, at value.bad (at body)",
    );
    assertEquals([shared.size, queue.size], [0, 0]);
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
