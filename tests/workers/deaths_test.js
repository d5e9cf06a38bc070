import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  KINDS,
  runMain,
  TASKS,
  until,
  withModule,
  withPool,
} from "../support/pools.js";
import { ROOT } from "../support/project.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`a WorkerPool whose worker fails, with ${kind}`, () => {
    test("loses only the task of a worker that dies, and says of what", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, errors }) => {
        const [exit, crash, echo] = await Promise.allSettled(
          [pool.run("exit", 3), pool.run("crash"), pool.run("echo", 1)],
        );
        assert(exit.reason instanceof WorkerDiedError);
        assertStringIncludes(exit.reason.cause.message, "code 3");
        assert(
          crash.reason.cause instanceof RangeError,
          crash.reason.message,
        );
        assertEquals([crash.reason.cause.code, echo.value, errors], [
          "E_FAR",
          1,
          [],
        ]);
        await assertRejects(() => pool.run("exit", 0), WorkerDiedError);
      }));

    test("reports each failure of an idle worker, and goes on", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, errors }) => {
        for (
          const task of [
            "crashLater",
            "rejectLater",
            "crashLater",
            "rejectLater",
          ]
        ) {
          const count = errors.length;
          await pool.run(task);
          await until(() => errors.length > count);
          assertStringIncludes(errors[count].message, "too far");
        }
        assertEquals([await pool.run("echo", 1), errors.length], [1, 4]);
      }));

    test("hears of an exit that has no event", () =>
      withPool(workerOf(TASKS), {}, async ({ pool }) => {
        assertThrows(
          () => pool.runSync("exitSilently"),
          WorkerDiedError,
          "code 3",
        );
        await assertRejects(() => pool.run("exitSilently"), WorkerDiedError);
      }));

    test("keeps a worker that handles its uncaught error", async () => {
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
  });
}

describe("a WorkerPool whose worker fails", () => {
  test("hears that a worker was terminated by its maker", async () => {
    for (
      const make of [
        KINDS["Node's workers"](TASKS),
        KINDS["web workers"](TASKS),
      ]
    ) {
      let worker;
      await withPool(() => worker = make(), {}, async ({ pool, reached }) => {
        const call = pool.run("never");
        await reached(0);
        worker.terminate();
        await assertRejects(() => call, WorkerDiedError, "terminated");
        assertEquals(await pool.run("echo", 1), 1);
      });
    }
  });

  test("restarts a worker that crashes idle once a second, while another works", () =>
    withModule(
      `import { setTimeout as delay } from "node:timers/promises";
      WorkerPool.serve({ hold(_, { data: { words } }) {
        Atomics.add(words, 0, 1);
        Atomics.wait(words, 1, 0);
      } });
      await delay(200);
      throw new Error("idle");`,
      (url) =>
        withPool(url, { workers: 2 }, async ({ pool, errors, reached }) => {
          pool.run("hold").catch(() => {});
          await reached(0);
          const [count, start] = [errors.length, performance.now()];
          await until(() => errors.length >= count + 4);
          // Only a least time, which a slow machine cannot fail.
          assert(performance.now() - start >= 1900);
        }),
    ));
});
