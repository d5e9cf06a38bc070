import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { KINDS, runMain, TASKS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`a WorkerPool's workers, with ${kind}`, () => {
    test("start when a task would have to wait, up to the most", () =>
      withPool(
        workerOf(TASKS),
        { workers: 3, minWorkers: 0 },
        async (tools) => {
          const { pool, reached, release, errors } = tools;
          assertEquals(await pool.broadcast("seat"), []);
          for (const _ of range(20)) {
            assertEquals((await pool.run("seat"))[0], 0);
          }
          assertEquals((await pool.broadcast("seat")).length, 1);
          const held = range(4).map(() => pool.run("hold"));
          await reached(0, 3);
          assertEquals(pool.size, 1);
          release();
          await Promise.all(held);
          const seats = (await pool.broadcast("seat")).map(([seat]) => seat);
          assertEquals([seats, errors], [[0, 1, 2], []]);
        },
      ));

    test("retire when idle, down to the least", () =>
      withPool(workerOf(TASKS), {
        workers: 3,
        minWorkers: 1,
        idleTimeout: 20,
      }, async (tools) => {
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
      }));
  });
}

describe("a WorkerPool's workers", () => {
  test("are refused a bad least number or idle time", () => {
    const bad = {
      minWorkers: [-1, 3, 0.5, "1", NaN, null],
      idleTimeout: [-1, NaN, "1", null],
    };
    for (const [name, values] of Object.entries(bad)) {
      for (const value of values) {
        const options = { workers: 2, [name]: value };
        const isMistyped = name === "idleTimeout" && typeof value !== "number";
        const Fault = isMistyped ? TypeError : RangeError;
        assertThrows(() => new WorkerPool(TASKS, options), Fault, name);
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
});
