import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { KINDS, nameOf, TASKS, withPool } from "../support/pools.js";

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`WorkerPool.runSync, with ${kind}`, () => {
    test("blocks for a result, a timeout and a death", () =>
      withPool(workerOf(TASKS), {}, ({ pool }) => {
        assertEquals(pool.runSync("later", 5), 5);
        assertThrows(() => pool.runSync("fail"), RangeError, "too far");
        assertThrows(
          () => pool.runSync("exit", 3),
          WorkerDiedError,
          "code 3",
        );
        assertThrows(() => pool.runSync("crash"), WorkerDiedError, "too far");
        pool.runSync("echo");
        assertThrows(
          () => pool.runSync("never", null, { timeout: 100 }),
          DOMException,
          "Timed out",
        );
        assertEquals(pool.runSync("echo", 1), 1);
      }));

    test("lets an earlier call time out while it blocks", () =>
      withPool(workerOf(TASKS), {}, async ({ pool }) => {
        await pool.run("echo");
        const call = nameOf(pool.run("listen", null, { timeout: 100 }));
        assertEquals([pool.runSync("echo", 1), await call], [
          1,
          "TimeoutError",
        ]);
      }));
  });
}

describe("WorkerPool.runSync", () => {
  test("times out while another call is awaited", () =>
    withPool(TASKS, {}, async ({ pool, reached, release }) => {
      const held = pool.run("hold");
      await reached(0);
      assertThrows(() => pool.runSync("echo", 1, { timeout: 5 }), DOMException);
      release();
      assertEquals(await held, "held");
    }));
});
