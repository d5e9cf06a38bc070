// How a pool's workers come and go, and how they are supervised.

import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { WorkerDiedError, WorkerPool } from "../mod.ts";
import { test } from "./support/deadline.js";
import {
  KINDS,
  nameOf,
  runMain,
  TASKS,
  withModule,
  withPool,
} from "./support/pools.js";
import { execute, outputOf, ROOT, script } from "./support/project.js";
import { isPending, range } from "./support/threads.js";

const OVERLAP = new URL("./programs/overlap_tasks.js", import.meta.url);

for (const [kind, workerOf] of Object.entries(KINDS)) {
  const using = (url, options, work) => () =>
    withPool(workerOf(url), options, work);

  describe(`WorkerPool's workers, with ${kind}`, () => {
    test(
      "start when a task would have to wait, up to the most",
      using(TASKS, { workers: 3, minWorkers: 0 }, async (tools) => {
        const { pool, reached, release, errors } = tools;
        assertEquals(await pool.broadcast("seat"), []);
        for (const _ of range(20)) assertEquals((await pool.run("seat"))[0], 0);
        assertEquals((await pool.broadcast("seat")).length, 1);
        const held = range(4).map(() => pool.run("hold"));
        await reached(0, 3);
        assertEquals(pool.size, 1);
        release();
        await Promise.all(held);
        const seats = (await pool.broadcast("seat")).map(([seat]) => seat);
        assertEquals([seats, errors], [[0, 1, 2], []]);
      }),
    );

    test(
      "retire when idle, down to the least",
      using(
        TASKS,
        { workers: 3, minWorkers: 1, idleTimeout: 20 },
        async (tools) => {
          const { pool, errors } = tools;
          const first = await pool.run("seat");
          for (const round of [1, 2]) {
            await Promise.all(range(3).map(() => pool.run("meet", 3 * round)));
            // A broadcast is a task too, so they must be further apart than that.
            do await delay(300); while (
              (await pool.broadcast("seat")).length > 1
            );
          }
          assertEquals([await pool.broadcast("seat"), errors], [[first], []]);
        },
      ),
    );

    test(
      "retire when a task says so, also under a blocking caller",
      using(TASKS, {}, async ({ pool, errors }) => {
        const calls = range(3).flatMap(
          () => [pool.run("retire"), pool.run("seat")],
        );
        const [a, [seat, b], c, [, d]] = await Promise.all(calls);
        assertEquals([seat, a === b, b === c, c === d], [
          0,
          false,
          true,
          false,
        ]);
        assert(pool.runSync("retire") !== pool.runSync("retire"));
        await pool.close();
        assertEquals(errors, []);
      }),
    );

    test(
      "finish their own tasks before they retire, and then go on after serve",
      using(OVERLAP, {}, async ({ pool, words, reached, release }) => {
        const waiting = pool.run("wait");
        const name = await pool.run("retire");
        const later = [pool.run("name"), pool.broadcast("name")];
        assertEquals([await isPending(later[0]), words[2]], [true, 0]);
        release();
        assertEquals(await waiting, name);
        await reached(2);
        assert(!(await Promise.all(later)).flat().includes(name));
      }),
    );

    test(
      "let the neighbours of a cancelled task that goes on finish",
      using(OVERLAP, {}, async ({ pool, reached, release, errors }) => {
        const stop = new AbortController();
        const stuck = nameOf(pool.run("sleep", null, stop));
        const neighbours = [pool.run("wait"), pool.run("wait")];
        await reached(0, 3);
        stop.abort();
        // One neighbour even blocks the thread, for longer than the grace.
        neighbours.push(pool.run("block"));
        await delay(1600);
        const next = pool.run("name");
        release();
        const names = new Set(await Promise.all(neighbours));
        assertEquals([await stuck, names.size], ["AbortError", 1]);
        assertEquals([names.has(await next), errors], [false, []]);
      }),
    );

    test(
      "are stopped with their neighbours if a cancelled task blocks",
      using(OVERLAP, {}, async ({ pool, reached }) => {
        for (const [i, task] of ["block", "awaitThenBlock"].entries()) {
          const stop = new AbortController();
          const neighbour = pool.run("sleep");
          nameOf(pool.run(task, null, stop));
          await reached(0, 2 * i + 2);
          stop.abort();
          await assertRejects(() => neighbour, WorkerDiedError, "went on");
        }
      }),
    );

    test(
      "are replaced while the caller makes only quick blocking calls",
      using(TASKS, { workers: 2 }, async ({ pool, words, reached }) => {
        await pool.broadcast("echo");
        const stop = new AbortController();
        nameOf(pool.run("never", null, stop));
        await reached(0);
        stop.abort();
        // Only the replacement can run the second of these.
        const counted = pool.broadcast("count", 3);
        while (Atomics.load(words, 3) < 2) pool.runSync("echo");
        await counted;
      }),
    );

    test("start under a caller that blocks in short spells", () =>
      withModule(
        `await new Promise((resolve) => setTimeout(resolve, 1500));
        await WorkerPool.serve({ f: (_, { data }) => data.reads });`,
        (url) => {
          let reads = 0;
          const data = {
            get reads() {
              return ++reads;
            },
          };
          return withPool(workerOf(url), { data }, ({ pool, errors }) => {
            for (let result; !result;) {
              try {
                result = pool.runSync("f", null, { timeout: 1 });
              } catch (error) {
                assertEquals(error.name, "TimeoutError");
              }
            }
            // The first is lost if the worker was not yet listening.
            assertEquals([reads <= 2, errors], [true, []]);
          });
        },
      ));

    test("live on after an uncaught error that they handle", async () => {
      const isWeb = kind === "web workers" && process.versions.deno;
      const handlers = [
        "process.on('uncaughtException', mark)",
        ...isWeb ? [] : ["process.setUncaughtExceptionCaptureCallback(mark)"],
        ...process.versions.deno
          ? ["addEventListener('error', (e) => (e.preventDefault(), mark()))"]
          : [],
      ];
      for (const handler of handlers) {
        // In a process of its own, as `bun test` takes uncaught errors for itself.
        const { stdout, stderr } = await withModule(
          `import process from "node:process";
          await WorkerPool.serve({ survive: () => new Promise((mark) => {
            ${handler};
            setTimeout(() => { throw new Error("handled"); });
          }).then(() => new Promise((resolve) => setTimeout(resolve, 700, 1))) });`,
          (url) =>
            runMain(
              `import { KINDS } from "${
                pathToFileURL(ROOT)
              }tests/support/pools.js";
            await using pool = new WorkerPool(KINDS["${kind}"](new URL("${url}")), { workers: 1 });
            console.log(pool.runSync("survive"));`,
            ),
        );
        assertEquals(stdout, "1\n", `${handler}: ${stderr}`);
      }
    });

    test("have printed what a task printed once its call has settled", async () => {
      for (const end of ["", "process.exit(0)"]) {
        const { stdout } = await runMain(
          `import { KINDS } from "${pathToFileURL(ROOT)}tests/support/pools.js";
          const pool = new WorkerPool(KINDS["${kind}"](new URL(TASKS)), { workers: 1 });
          for (let i = 0; i < 50; i++) await pool.run("print", "" + i);
          for (let i = 50; i < 100; i++) pool.runSync("print", "" + i);
          ${
            end || (kind === "web workers" && process.versions.deno
              ? "pool.close()"
              : "")
          }`,
        );
        assertEquals(stdout, `${range(100).join("\n")}\n`);
      }
    });
  });
}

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
    const output = await outputOf(...script("tests/programs/pool_timers.js"));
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
        assertStringIncludes(stack.split("pool_tasks.js").at(-1), caller);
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

  test("leave little behind when many pools come and go", async () => {
    const { stdout, stderr } = await runMain(`let peak = 0;
      for (let i = 0; i < 60; i++) {
        await using pool = new WorkerPool(TASKS, { workers: 1 });
        await pool.run("echo", new Uint8Array(20e6).fill(1).length);
        peak = Math.max(peak, process.memoryUsage().rss);
      }
      console.log("" + peak);`);
    assert(Number(stdout) < 300e6, stdout + stderr);
  }, 60_000);
});
