import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { reportOf } from "../support/project.js";

describe("a process", () => {
  for (
    const missing of [
      ["setImmediate", "MessageChannel"],
      ["setImmediate!", "MessageChannel!"],
      [
        "performance",
        "queueMicrotask",
        "AbortSignal",
        "setImmediate",
        "MessageChannel",
        "setTimeout",
      ],
    ]
  ) {
    test(`loses nothing without ${missing.join(", ")}`, async () => {
      assertEquals(await reportOf("tests/wait/programs/bare.js", ...missing), [
        7 * 300,
        7 * 300,
      ]);
    });
  }

  test("ends a long loop under the fake timers of node:test", async () => {
    assertEquals(
      await reportOf("tests/wait/programs/turns.js", "mock"),
      400_000,
    );
  });

  test("fires a timer amid a loop that began before its first turn", async () => {
    const slices = await reportOf("tests/wait/programs/turns.js");
    assert(slices < 20, `${slices} slices`);
  });

  test("gets a QueueClosedError though Error.prototype is frozen", async () => {
    assertEquals(
      await reportOf("tests/wait/programs/frozen_errors.js"),
      "QueueClosedError",
    );
  });

  test("is kept alive by no wait that is not persistent", async () => {
    assertEquals(await reportOf("tests/wait/programs/not_persistent.js"), 42);
  });
});
