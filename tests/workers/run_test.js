import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { KINDS, nameOf, TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`WorkerPool.run, with ${kind}`, () => {
    test("copies inputs at the call, and carries results and errors", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, errors }) => {
        const input = { text: "x".repeat(100_000), at: new Date(0) };
        const echo = pool.run("echo", input);
        input.at = null;
        assertEquals((await echo).at, new Date(0));
        assertEquals(await pool.run("echo"), undefined);
        assertEquals(await pool.run("data"), new Map([[1, 2]]));
        const error = await assertRejects(
          () => pool.run("fail"),
          RangeError,
          "too far",
        );
        assertEquals([error.code, error.cause.message], ["E_FAR", "root"]);
        assertEquals(await pool.run("fail", null).catch((e) => [e]), [null]);
        await pool.close();
        assertEquals(errors, []);
      }));

    test("refuses bad calls, and keeps its worker", () =>
      withPool(workerOf(TASKS), {}, async ({ pool }) => {
        const name = await pool.run("name");
        for (
          const unknown of ["nope", "constructor", "toString", "__proto__"]
        ) {
          await assertRejects(
            () => pool.run(unknown),
            TypeError,
            "the tasks are echo, later",
          );
        }
        await assertRejects(
          () => pool.run(1),
          TypeError,
          "name must be a string",
        );
        await assertRejects(
          () => pool.run("echo", { f() {} }),
          TypeError,
          "input holds a function, at value.f",
        );
        await assertRejects(
          () => pool.run("unsendable"),
          TypeError,
          "result holds a function",
        );
        await assertRejects(
          () => pool.run("echo", 1, { timeout: -1 }),
          RangeError,
          "timeout",
        );
        assertEquals(await pool.run("name"), name);
      }));
  });
}

describe("WorkerPool.run", () => {
  test("runs calls that nobody awaits in order, past its capacity, before a blocking one", () =>
    withPool(TASKS, { capacity: 4 }, async ({ pool }) => {
      const results = [];
      for (const n of range(20_000)) {
        pool.run("echo", n).then((n) => results.push(n));
      }
      assertEquals(pool.runSync("echo", "last"), "last");
      await pool.close();
      assertEquals(results, range(20_000));
    }));

  test("lets no task wait behind a slow one", () =>
    withPool(TASKS, { workers: 2 }, async ({ pool, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      assertEquals(
        await Promise.all(range(50).map((n) => pool.run("echo", n))),
        range(50),
      );
      release();
      await held;
    }));

  test("lets timers run beside a loop of calls", () =>
    withPool(TASKS, {}, async ({ pool }) => {
      for (const name of ["echo", 1]) {
        let hasFired = false;
        await pool.run("echo");
        setTimeout(() => hasFired = true, 5);
        while (!hasFired) {
          assertEquals(
            await nameOf(pool.run(name, 0)),
            name === 1 ? "TypeError" : 0,
          );
        }
      }
    }));
});
