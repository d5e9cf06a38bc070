import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { QueueClosedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { KINDS, TASKS, withModule, withPool } from "../support/pools.js";
import { execute } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { range } from "../support/threads.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`WorkerPool.close, with ${kind}`, () => {
    test("finishes the tasks and the code after serve, whatever timers are left", () =>
      withPool(
        workerOf(TASKS),
        {},
        ({ pool, errors }) =>
          withDirectory({}, async (root) => {
            const path = join(root, "rows");
            pool.run("leaveTimer");
            for (const row of range(200)) pool.run("write", { path, row });
            const closed = pool.close();
            await assertRejects(
              () => pool.run("echo"),
              QueueClosedError,
              "the pool is closed",
            );
            await closed;
            assertEquals(
              readFileSync(path, "utf8"),
              `${range(200).join("\n")}\nend\n`,
            );
            assertEquals([pool.isClosed, errors], [true, []]);
          }),
      ));

    test("stops a task that never ends, at its timeout", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, reached }) => {
        const calls = range(1500).map(() =>
          pool.run("never").catch((error) => error)
        );
        await reached(0);
        const patient = pool.close();
        await pool.close({ timeout: 10 });
        await patient;
        for (const error of await Promise.all(calls)) {
          assertEquals([error.name, error.cause.name], [
            "WorkerDiedError",
            "TimeoutError",
          ]);
        }
      }));
  });
}

describe("WorkerPool.close", () => {
  const FORMS = {
    "the rest of the module": "await served; await flush();",
    "a handler on serve": "served.then(() => {}).finally(flush);",
  };
  for (const [what, form] of Object.entries(FORMS)) {
    test(`waits for as long as ${what} runs`, () =>
      Promise.all(
        Object.values(KINDS).map((workerOf) =>
          withModule(
            `import { writeFileSync } from "node:fs";
            const served = WorkerPool.serve({ f() {} });
            async function flush() {
              await new Promise((resolve) => setTimeout(resolve, 1500));
              writeFileSync(new URL("./done", import.meta.url), "yes", { flag: "a" });
            }
            ${form}`,
            (url, root) =>
              withPool(workerOf(url), {}, async ({ pool, errors }) => {
                await pool[Symbol.asyncDispose]();
                const done = readFileSync(join(root, "done"), "utf8");
                assertEquals([done, errors], ["yes", []]);
              }),
          )
        ),
      ));
  }

  if (!process.versions.deno) return;

  test("leaves no timer behind once it has resolved", () =>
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
