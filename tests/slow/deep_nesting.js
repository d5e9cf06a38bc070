import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";
import {
  assertRefused,
  newQueue,
  roundTrip,
  structured,
} from "../codec/structured_helpers.js";

const roomy = newQueue(structured());

describe("structured refuses", () => {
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
    const uncloneable = range(300).reduce((a) => ({ a }), { bad() {} });
    assertRefused(uncloneable, TypeError, ".a.bad");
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
});
