import {
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  nameOf,
  runMain,
  TASKS,
  withModule,
  withPool,
} from "../support/pools.js";
import { execute, outputOf, script } from "../support/project.js";
import { range } from "../support/threads.js";

const OVERLAP = new URL("./programs/concurrent_tasks.js", import.meta.url);

describe("WorkerPool's workers", () => {
  test("start no task that is past its deadline", () =>
    withPool(TASKS, {}, async ({ pool, words, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      const calls = range(5000).map(() =>
        nameOf(pool.run("count", 3, { timeout: 50 }))
      );
      Atomics.wait(words, 4, 0, 60);
      release();
      pool.runSync("echo");
      await held;
      assertEquals(
        new Set(await Promise.all(calls)),
        new Set(["TimeoutError"]),
      );
      assertEquals(words[3], 0);
    }));

  test("run a call with a timeout though its caller's clock is wrong", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      const { now } = Date;
      const text = "x".repeat(5000);
      Date.now = () => now() - 3_600_000;
      const calls = [["run", 1], ["run", text], ["broadcast", 2]].map((
        [call, input],
      ) => pool[call]("echo", input, { timeout: 20_000 }));
      Date.now = now;
      assertEquals(await Promise.all(calls), [1, text, [2]]);
    }));

  test("let a blocking call time out while another call is awaited", () =>
    withPool(TASKS, {}, async ({ pool, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      assertThrows(() => pool.runSync("echo", 1, { timeout: 5 }), DOMException);
      release();
      assertEquals(await held, "held");
    }));

  test("count as room for a task while they are idle", () =>
    withPool(TASKS, { workers: 4, capacity: 1 }, async ({ pool, release }) => {
      await pool.broadcast("echo");
      const calls = range(8).map(() => pool.tryRun("hold")).filter(Boolean);
      assertEquals([calls.length, pool.size], [5, 1]);
      release();
      await Promise.all(calls);
    }));

  test("are asked for their counts, and not each call, to shed load", () =>
    withPool(OVERLAP, { capacity: 1 }, async ({ pool, reached }) => {
      for (const _ of range(17_000)) pool.run("sleep").catch(() => {});
      await reached(0, 16_384);
      const { load } = Atomics;
      let loads = 0;
      Atomics.load = (words, at) => (loads++, load(words, at));
      const outcome = [pool.size, pool.tryRun("name")];
      Atomics.load = load;
      assertEquals([...outcome, loads < 30], [616, undefined, true]);
    }));

  test("are not stopped for a generator that blocks beside a cancelled task", () =>
    withPool(OVERLAP, {}, async ({ pool, reached, release }) => {
      const stop = new AbortController();
      nameOf(pool.run("listen", null, stop));
      const item = pool.stream("blockThenYield").next();
      await reached(0, 2);
      stop.abort();
      await delay(5600);
      release();
      assertEquals((await item).done, false);
    }));

  test("take one task each before any takes two", () =>
    withPool(OVERLAP, { workers: 4 }, async (tools) => {
      const { pool, words, reached, release } = tools;
      await pool.broadcast("name");
      for (const _ of range(5)) {
        words.fill(0);
        const calls = range(4).map(() => pool.run("awaitThenBlock"));
        await reached(0, 4);
        release();
        assertEquals((await Promise.all(calls)).sort(), [0, 1, 2, 3]);
      }
    }));

  test("outlive the cancelling of thousands of tasks that listen", () =>
    withPool(OVERLAP, {}, async ({ pool, reached, errors }) => {
      const stops = [new AbortController(), new AbortController()];
      const calls = range(16_000).map((i) =>
        nameOf(pool.run("listen", null, stops[i % 2]))
      );
      await reached(0, 16_000);
      for (const [i, stop] of stops.entries()) {
        stop.abort();
        await reached(2, 8000 * (i + 1));
      }
      assertEquals([...new Set(await Promise.all(calls)), ...errors], [
        "AbortError",
      ]);
    }));

  test("are supervised whatever fake timers come and go", async () => {
    const output = await outputOf(
      ...script("tests/workers/programs/timers.js"),
    );
    assertEquals(output, "ok\n");
  });

  test("made from a URL are plain modules", () =>
    withModule(
      `const globals = ["module", "exports", "url", "words", "status", "port"];
      await WorkerPool.serve({ f: () => globals.filter((name) => (0, eval)("typeof " + name) !== "undefined") });`,
      (url) =>
        withPool(url, {}, async ({ pool }) =>
          assertEquals(await pool.run("f"), [])),
    ));

  test("load a module that was written after its folder was first read", () =>
    withModule("await WorkerPool.serve({ f: () => 1 });", async (url, root) => {
      await withPool(url, {}, ({ pool }) => pool.run("f"));
      const path = join(root, "later.mjs");
      writeFileSync(path, 'import "./tasks.mjs";');
      await withPool(
        pathToFileURL(path),
        {},
        async ({ pool }) => assertEquals(await pool.run("f"), 1),
      );
    }));

  test("read no getter of their tasks, until a call names it", () =>
    withModule(
      `let reads = 0;
      await WorkerPool.serve({
        get config() { reads++; throw new Error("unset"); },
        get lazy() { return () => 1; },
        reads: () => reads,
      });`,
      (url) =>
        withPool(url, {}, async ({ pool }) => {
          assertEquals([await pool.run("reads"), await pool.run("lazy")], [
            0,
            1,
          ]);
          await assertRejects(() => pool.run("config"), TypeError, "are reads");
        }),
    ));

  test("throw errors whose stacks go on with the caller's frames", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      function blockingCaller() {
        return [pool.runSync("fail")];
      }
      async function awaitingCaller() {
        return [await pool.run("fail")];
      }
      const errors = [
        [assertThrows(blockingCaller), "blockingCaller"],
        [await assertRejects(awaitingCaller), "awaitingCaller"],
      ];
      // Bun does not look behind a promise that follows another.
      if (process.versions.bun) errors.pop();
      for (const [{ stack }, caller] of errors) {
        const tasksFile = basename(TASKS.pathname);
        assertStringIncludes(stack, tasksFile);
        assertStringIncludes(stack.split(tasksFile).at(-1), caller);
      }
    }));

  test("are refused a bad least number or idle time", () => {
    const bad = {
      minWorkers: [-1, 3, 0.5, "1", NaN, null],
      idleTimeout: [-1, NaN, "1", null],
    };
    for (const [name, values] of Object.entries(bad)) {
      for (const value of values) {
        const options = { workers: 2, [name]: value };
        assertThrows(() => new WorkerPool(TASKS, options), RangeError, name);
      }
    }
  });

  test("keep no process alive while they wait to retire", async () => {
    const { code, stdout } = await runMain(
      `const options = { minWorkers: 0, idleTimeout: 1e6 };
      console.log(await new WorkerPool(TASKS, options).run("echo", "a"));`,
    );
    assertEquals([code, stdout], [0, "a\n"]);
  });

  if (!process.versions.deno) return;

  test("leave no timer behind once close has resolved", () =>
    withModule(
      `Deno.test({ name: "pool", sanitizeOps: true, sanitizeResources: true, async fn() {
        const pool = new WorkerPool("${TASKS}", { workers: 2, minWorkers: 1 });
        await Promise.all([1, 2, 3].map((n) => pool.run("later", n, { timeout: 1e5 })));
        await pool.close();
      } });`,
      async (url) => {
        const args = ["test", "-A", "--no-check", url.href];
        const { code, stdout } = await execute(process.execPath, args);
        assertEquals(code, 0, stdout);
      },
    ));
});
