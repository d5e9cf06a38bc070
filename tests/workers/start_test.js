import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { KINDS, TASKS, until, withModule, withPool } from "../support/pools.js";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { WorkerDiedError } from "../../mod.ts";

describe("a WorkerPool's start and end", () => {
  test("does not block for a module that is missing, throws or never serves", async () => {
    const check = (url, text) =>
      withPool(
        url,
        { workers: 2 },
        ({ pool }) =>
          void assertThrows(() => pool.runSync("echo"), WorkerDiedError, text),
      );
    await check(new URL("./missing.js", TASKS), "missing.js");
    await withPool(new URL("./missing.js", TASKS), {}, async ({ pool }) => {
      const { stack, cause } = await assertRejects(() => pool.run("echo"));
      assert(!`${stack} ${cause.stack}`.includes("data:"), stack);
    });
    await withModule(
      'throw new Error("no config");',
      (url) => check(url, "no config"),
    );
    await withModule(
      "",
      (url) => check(url, "without calling WorkerPool.serve"),
    );
    for (
      const exit of [
        "(globalThis.Deno ?? process).exit(1)",
        "(globalThis.close ?? process.exit)()",
      ]
    ) {
      await withModule(exit, (url) => check(url, "could not start"));
    }
    await withModule(
      `setTimeout(() => { throw new Error("no database"); }, 1);
      await new Promise((resolve) => setTimeout(resolve, 60_000));`,
      (url) => check(url, "no database"),
    );
    await withModule(
      "await WorkerPool.serve({});",
      (url) => check(url, "an object of functions"),
    );
    await withModule(
      "await WorkerPool.serve({ f() {} }, { concurrency: 0 });",
      (url) => check(url, "concurrency"),
    );
    await check(() => {
      throw new Error("no permission");
    }, "no permission");
  });

  test("gives up on a module that stays alive and never serves", () =>
    withModule(
      "setInterval(() => {}, 100);",
      (url) =>
        Promise.all(
          Object.values(KINDS).map((workerOf) =>
            withPool(workerOf(url), {}, ({ pool }) =>
              assertRejects(
                () => pool.run("echo"),
                WorkerDiedError,
                "did not call WorkerPool.serve",
              ))
          ),
        ),
    ));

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

  test("starts a worker whose owner is busy for seconds", () =>
    withModule(
      `await new Promise((resolve) => setTimeout(resolve, 50));
      await WorkerPool.serve({ f: () => 1 });`,
      (url) =>
        withPool(url, {}, async ({ pool, words }) => {
          const call = pool.run("f");
          Atomics.wait(words, 0, 0, 6000);
          assertEquals(await call, 1);
        }),
    ));

  test("waits at the close for as long as the module runs", () =>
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
});
