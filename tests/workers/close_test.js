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
  test("waits for as long as the module runs", () =>
    withModule(
      `import { writeFileSync } from "node:fs";
      await WorkerPool.serve({ f() {} });
      await new Promise((resolve) => setTimeout(resolve, 1300));
      writeFileSync(new URL("./done", import.meta.url), "yes");`,
      (url, root) =>
        withPool(url, {}, async ({ pool }) => {
          await pool[Symbol.asyncDispose]();
          assertEquals(readFileSync(join(root, "done"), "utf8"), "yes");
        }),
    ));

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
