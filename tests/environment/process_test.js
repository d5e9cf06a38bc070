import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { reportOf } from "../support/project.js";

describe("a process", () => {
  test("lives for one pending dequeue, and then exits by itself", async () => {
    assertEquals(await reportOf("tests/environment/programs/late_item.js"), 42);
  });

  test("holds no timer once its waits have ended", async () => {
    assertEquals(await reportOf("tests/environment/programs/timers.js"), {
      during: 3,
      after: 0,
    });
  });

  test("reads its first text whole, though another read is due", async () => {
    assertEquals(
      await reportOf("tests/environment/programs/first_text.js"),
      [..."ab"].map((letter) => [letter.repeat(30), letter]),
    );
  });

  const LOCAL = [5050, [1], []];

  for (
    const missing of [
      "Atomics.waitAsync",
      "Atomics.pause",
      "setImmediate",
      "TextDecoder",
      "TextDecoder TextEncoder Buffer",
    ]
  ) {
    test(`works without ${missing}`, async () => {
      assertEquals(
        await reportOf(
          "tests/environment/programs/without.js",
          ...missing.split(" "),
        ),
        {
          newGlobals: 0,
          local: LOCAL,
          shared: [true, 5050, 5050, "TimeoutError"],
        },
      );
    });
  }

  test("has the local structures without threads or SharedArrayBuffer", async () => {
    const { local, errors } = await reportOf(
      "tests/environment/programs/without.js",
      "SharedArrayBuffer",
      "Atomics",
      "Worker",
    );
    assertEquals([local, errors.length], [LOCAL, 11]);
    for (const error of errors) {
      assert(
        /Opener-Policy.*Embedder-Policy.*use (AsyncQueue|LimitedQueue|ObjectPool|KeyedRateGate|(a )?Semaphore|plain calls)/
          .test(error),
        error,
      );
    }
  });
});
