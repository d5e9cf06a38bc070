import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { nextPowerOfTwo } from "../../atomic/_memory.ts";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";

describe("nextPowerOfTwo", () => {
  test("is right up to the largest buffer", () => {
    for (const power of range(31, 1).map((bits) => 2 ** bits)) {
      assertEquals([power / 2 + 1, power].map(nextPowerOfTwo), [power, power]);
    }
  });
});
