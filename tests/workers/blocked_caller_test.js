import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { nameOf, withFeatures } from "../support/pools.js";
import { range } from "../support/threads.js";

describe("a WorkerPool whose caller blocks", () => {
  for (const spells of [[1300], Array(8).fill(200)]) {
    test(`keeps a worker whose cancelled tasks have ended, in ${spells.length} spells`, () =>
      withFeatures({ concurrency: 20_000 }, async (tools) => {
        const { pool, words, reached, errors } = tools;
        const name = await pool.run("name");
        const stop = new AbortController();
        for (const _ of range(12_000)) nameOf(pool.run("listen", null, stop));
        await reached(0, 12_000);
        stop.abort();
        for (const ms of spells) {
          Atomics.wait(words, 3, 0, ms);
          await delay(0);
        }
        await reached(2, 12_000);
        await delay(200);
        assertEquals([await pool.run("name"), errors], [name, []]);
      }));
  }

  test("still stops a worker whose task goes on, among others that end late", () =>
    withFeatures({ concurrency: 1000 }, async ({ pool, reached }) => {
      const name = await pool.run("name");
      const stop = new AbortController();
      nameOf(pool.run("sleep", null, stop));
      await reached(0);
      stop.abort();
      while (await pool.run("name") === name) {
        await nameOf(pool.run("later", 500, { timeout: 20 }));
      }
    }));
});
