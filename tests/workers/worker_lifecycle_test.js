import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  KINDS,
  nameOf,
  runMain,
  TASKS,
  withModule,
  withPool,
} from "../support/pools.js";
import { ROOT } from "../support/project.js";
import { isPending, range } from "../support/threads.js";

const OVERLAP = new URL("./programs/concurrent_tasks.js", import.meta.url);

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
