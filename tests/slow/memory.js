import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { runMain } from "../support/pools.js";
import { execute, outputOf, reportOf, script } from "../support/project.js";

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
    // On Bun, each of its two buffers starts with 1 MiB that is not resident.
    assert(
      eachEmpty < 2 ** 20 && steady < 3 * 2 ** 20,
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

describe("many shared structures", () => {
  const measure = (name) =>
    reportOf("tests/slow/programs/many_structures.js", name);

  test("have tens of kilobytes each while empty, whatever was dropped before", async () => {
    const report = await measure("empty");
    assert(
      Object.values(report).every((bytes) => bytes < 100_000),
      JSON.stringify(report),
    );
  });

  test("take little memory as a queue for each of 20,000 requests", async () => {
    const bytes = await measure("small");
    assert(bytes < 350e6, `${bytes} bytes`);
  });

  test("are collected in time if 50 MB go through each", async () => {
    const bytes = await measure("large");
    assert(bytes < 1000e6, `${bytes} bytes`);
  });

  test("end in a RangeError at the host's limit, and the process goes on", async () => {
    const { count, error, works } = await measure("tooMany");
    // A host may allow more mappings than the program asks for.
    assertEquals([error, works], [
      count < 100_000 ? "RangeError" : undefined,
      true,
    ]);
    assert(count > 20_000, `${count} queues`);
  });

  test("fail the soak if their handles leak", async () => {
    const soak = script(
      "tests/slow/programs/soak.js",
      "1000",
      "2",
      "--plant-leak",
    );
    assertStringIncludes((await execute(...soak)).stderr, "dropped queues");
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

  test("keeps no address space of pools that are closed, or never started", async () => {
    const { stdout, stderr } = await runMain(`
      const { readFileSync } = await import("node:fs");
      const { residentBytes } = await import("${
      import.meta.resolve("../support/memory.js")
    }");
      async function gibibytes() {
        await residentBytes();
        return readFileSync("/proc/self/status", "utf8").match(/VmSize:\\s*(\\d+)/)[1] / 2 ** 20;
      }
      async function use(url) {
        await using pool = new WorkerPool(url, { workers: 1, onError() {} });
        await pool.run("echo", 1, { callbacks: {} }).catch(() => {});
      }
      const sizes = [];
      for (const count of [5, 30]) {
        for (let i = 0; i < count; i++) await use(TASKS), await use("file:///missing.js");
        sizes.push(await gibibytes());
      }
      console.log("" + (sizes[1] - sizes[0]));`);
    // A leak would be 2 GiB a pool. A collector may keep the last few.
    assert(Number(stdout) < 25 && stdout !== "", stdout + stderr);
  });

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

test("a WorkerPool keeps no shared memory for a burst of large values", async () => {
  const { before, growth } = await reportOf(
    "tests/slow/programs/pool_burst.js",
  );
  assert(before > 0 && growth < 8e6, `It grew by ${growth} bytes`);
});
