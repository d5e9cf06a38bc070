import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { runMain } from "../support/pools.js";
import { outputOf, reportOf, script } from "../support/project.js";

describe("memory", () => {
  for (const name of ["BlockingQueue", "AsyncQueue"]) {
    test(`stays flat over 80,000 woken and 10,000 aborted waits on ${name}`, async () => {
      const { live, ...leaks } = await reportOf(
        "tests/slow/programs/memory.js",
        name,
      );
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
      "tests/slow/programs/memory.js",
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
    const report = await reportOf(
      "tests/slow/programs/memory.js",
      "resident",
    );
    assert(
      Object.values(report).every((bytes) => bytes < 2 ** 25),
      JSON.stringify(report),
    );
  });

  test("keeps only the shared copy of a huge item that has gone through", async () => {
    const bytes = await reportOf(
      "tests/slow/programs/waiting_memory.js",
      "hugeItem",
    );
    assert(bytes < 150 * 2 ** 20, `${bytes} bytes`);
  });

  test("holds no item that has left a local structure", async () => {
    const { alive, sizes } = await reportOf(
      "tests/slow/programs/memory.js",
      "retained",
    );
    assertEquals(sizes, [0, 0, 0]);
    // Bun's collector takes stale stack slots for references.
    assert(alive <= 3, `${alive} of 300 are alive`);
  });
});

describe("a process that waits", () => {
  test("keeps no writable stream for a signal, unless it is locked", async () => {
    const { alive, ...ends } = await reportOf(
      "tests/slow/programs/waiting_memory.js",
      "streams",
    );
    assert(alive < 100, `${alive} of 2,000 are alive`);
    assertEquals(ends, { lockedPipe: "stop", cause: "stop" });
  });

  test(
    "keeps its memory flat over a million selects beside an idle queue",
    async () => {
      const program = script("tests/slow/programs/waiting_memory.js", "select");
      const leaks = JSON.parse(await outputOf(...program, { timeout: 85_000 }));
      assert(leaks.every((bytes) => bytes < 1_000_000), `${leaks} bytes`);
    },
    90_000,
  );

  test("gets its memory back when all but one of 5 million items have left", async () => {
    const kept = await reportOf(
      "tests/slow/programs/waiting_memory.js",
      "burst",
    );
    assert(kept.every((bytes) => bytes < 3_000_000), `${kept} bytes`);
  });
});

describe("a WorkerPool's memory", () => {
  test("stays small when many pools come and go", async () => {
    const { stdout, stderr } = await runMain(`let peak = 0;
      for (let i = 0; i < 60; i++) {
        await using pool = new WorkerPool(TASKS, { workers: 1 });
        await pool.run("echo", new Uint8Array(20e6).fill(1).length);
        peak = Math.max(peak, process.memoryUsage().rss);
      }
      console.log("" + peak);`);
    assert(Number(stdout) < 300e6, stdout + stderr);
  }, 60_000);

  test("holds no pile of values in the port of a worker that is busy", async () => {
    const growth = await outputOf(
      ...script("tests/slow/programs/pool_ports.js"),
    );
    assert(Number(growth) < 300e6, growth);
  });

  test("is flat under a slow reader, and a flood of progress", async () => {
    const output = await outputOf(
      ...script("tests/slow/programs/pool_flood.js"),
    );
    for (const growth of JSON.parse(output)) assert(growth < 5e6, output);
  });
});
