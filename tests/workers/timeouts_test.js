import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { nameOf, TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("a WorkerPool's call with a timeout", () => {
  test("is not started once that has passed", () =>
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

  test("runs though its caller's clock is wrong", () =>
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
});
