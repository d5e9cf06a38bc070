import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "./support/deadline.js";
import { outputOf, script } from "./support/project.js";

async function reportOf(program, ...args) {
  return JSON.parse(
    await outputOf(...script(`tests/programs/${program}.js`, ...args)),
  );
}

describe("a process", () => {
  test("lives for one pending dequeue, and then exits by itself", async () => {
    assertEquals(await reportOf("late_item"), 42);
  });

  test("holds no timer once its waits have ended", async () => {
    assertEquals(await reportOf("timers"), { during: 3, after: 0 });
  });

  test("reads its first text whole, though another read is due", async () => {
    assertEquals(
      await reportOf("first_text"),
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
      assertEquals(await reportOf("without", ...missing.split(" ")), {
        newGlobals: 0,
        local: LOCAL,
        shared: [true, 5050, 5050, "TimeoutError"],
      });
    });
  }

  test("has the local structures without threads or SharedArrayBuffer", async () => {
    const { local, errors } = await reportOf(
      "without",
      "SharedArrayBuffer",
      "Atomics",
      "Worker",
    );
    assertEquals([local, errors.length], [LOCAL, 8]);
    for (const error of errors) {
      assert(
        /Opener-Policy.*Embedder-Policy.*(AsyncQueue|LimitedQueue|ObjectPool)/
          .test(error),
        error,
      );
    }
  });
});

describe("memory", () => {
  for (const name of ["BlockingQueue", "AsyncQueue"]) {
    test(`stays flat over 80,000 woken and 10,000 aborted waits on ${name}`, async () => {
      const { live, ...leaks } = await reportOf("memory", name);
      assertEquals(live, 7);
      // A leaked wait costs hundreds of bytes.
      assert(
        Object.values(leaks).every((bytes) => bytes < 500_000),
        JSON.stringify(leaks),
      );
    });
  }

  test("of a GrowableQueue follows its backlog, through a burst of ten million", async () => {
    const { eachEmpty, steady, burst, again, capacity } = await reportOf(
      "memory",
      "growable",
    );
    assert(
      eachEmpty < 2 ** 20 && steady < 2 ** 20,
      `${eachEmpty} and ${steady} bytes`,
    );
    assert(burst < 2 ** 28, `${burst} bytes`);
    assertEquals([again, capacity], [burst, 250_000_000]);
  });

  test("follows the backlog: not the capacity, the traffic or what cannot fit", async () => {
    const report = await reportOf("memory", "resident");
    assert(
      Object.values(report).every((bytes) => bytes < 2 ** 25),
      JSON.stringify(report),
    );
  });

  test("keeps only the shared copy of a huge item that has gone through", async () => {
    const bytes = await reportOf("waiting_memory", "hugeItem");
    assert(bytes < 150 * 2 ** 20, `${bytes} bytes`);
  });

  test("holds no item that has left a local structure", async () => {
    const { alive, sizes } = await reportOf("memory", "retained");
    assertEquals(sizes, [0, 0, 0]);
    // Bun's collector takes stale stack slots for references.
    assert(alive <= 3, `${alive} of 300 are alive`);
  });
});
