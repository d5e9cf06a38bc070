import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { KINDS, TASKS, withModule, withPool } from "../support/pools.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`a WorkerPool's start, with ${kind}`, () => {
    test("rejects its calls with the cause if no worker can start", async () => {
      const missing = new URL("./missing.js", TASKS);
      await withPool(
        workerOf(missing),
        { workers: 3 },
        async ({ pool, errors }) => {
          for (const call of ["run", "broadcast"]) {
            await assertRejects(
              () => pool[call]("echo"),
              WorkerDiedError,
              "could not start",
            );
          }
          assert(errors.length <= 1);
        },
      );
      await withModule(
        'throw new Error("no config");',
        (url) =>
          withPool(workerOf(url), {}, ({ pool }) =>
            assertRejects(
              () => pool.run("echo"),
              WorkerDiedError,
              "no config",
            )),
      );
    });

    test("starts a module that awaits before it serves, also while it blocks", () =>
      withModule(
        `await new Promise((resolve) => setTimeout(resolve, 50));
        await WorkerPool.serve(new class { n = 2; get() { return this.n; } });`,
        async (url) => {
          for (const run of ["run", "runSync"]) {
            await withPool(
              workerOf(url),
              {},
              async ({ pool }) => assertEquals(await pool[run]("get"), 2),
            );
          }
        },
      ));

    test("goes on under a caller that blocks in short spells", () =>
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
  });
}

describe("a WorkerPool's start", () => {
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

  test("makes a plain module of a URL", () =>
    withModule(
      `const globals = ["module", "exports", "url", "words", "status", "port"];
      await WorkerPool.serve({ f: () => globals.filter((name) => (0, eval)("typeof " + name) !== "undefined") });`,
      (url) =>
        withPool(url, {}, async ({ pool }) =>
          assertEquals(await pool.run("f"), [])),
    ));

  test("loads a module that was written after its folder was first read", () =>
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
});
