import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { nameOf, until, withFeatures } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("WorkerPool's running and liveWorkers", () => {
  test("follow the tasks and the seats", () =>
    withFeatures(
      { workers: 3, minWorkers: 1, idleTimeout: 200 },
      async (tools) => {
        const { pool, reached, release } = tools;
        const counts = () => [pool.running, pool.size, pool.liveWorkers];
        assertEquals([pool.running, pool.liveWorkers], [0, 1]);
        {
          using worker = await pool.reserve();
          assertEquals(counts(), [0, 0, 1]);
          await worker.run("echo");
          assertEquals(counts(), [0, 0, 1]);
        }
        const stop = new AbortController();
        const calls = range(5).map((n) => pool.run("wait", n, n ? {} : stop));
        await reached(0, 3);
        assertEquals(counts(), [3, 2, 3]);
        // A cancelled task counts for as long as it goes on.
        nameOf(calls.shift());
        stop.abort();
        assertEquals(pool.running, 3);
        release();
        await Promise.all(calls);
        await until(() => pool.liveWorkers === 1);
        assertEquals(counts(), [0, 0, 1]);
        await nameOf(pool.run("exit"));
        assertEquals(pool.running, 0);
        await pool.close();
        assertEquals(counts(), [0, 0, 0]);
      },
    ));
});
