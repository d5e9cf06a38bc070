import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue } from "../../mod.ts";
import { faking } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { withFeatures } from "../support/pools.js";
import { outputOf, script } from "../support/project.js";

describe("a fake clock that runs all its timers", () => {
  test("comes to an end beside a pool's call, and its close", () =>
    withFeatures({}, async ({ pool, reached, release }) => {
      const name = await pool.run("name");
      const results = await faking(async (clock) => {
        const calls = [pool.run("wait"), pool.close()];
        await clock.runAllAsync();
        clock.runAll();
        return calls;
      });
      await reached(0);
      release();
      assertEquals(await Promise.all(results), [name, undefined]);
    }));

  test("comes to an end beside a wait on a shared queue", () =>
    faking(async (clock) => {
      const queue = new BlockingQueue({ capacity: 1 });
      const item = queue.dequeue();
      clock.runAll();
      queue.tryEnqueue(1);
      assertEquals(await item, 1);
    }));
});

describe("a WorkerPool's workers", () => {
  test("are supervised whatever fake timers come and go", async () => {
    const output = await outputOf(
      ...script("tests/workers/programs/timers.js"),
    );
    assertEquals(output, "ok\n");
  });
});
