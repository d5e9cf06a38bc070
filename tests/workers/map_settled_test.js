import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { QueueClosedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { until, withFeatures, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

function summaryOf({ input, status, ...rest }) {
  return [input, status, rest.reason?.name ?? rest.value];
}

/** The entries that a loop gets, and then the error that ends it. */
async function allOf(results) {
  const seen = [];
  try {
    for await (const result of results) seen.push(summaryOf(result));
  } catch (error) {
    seen.push(error);
  }
  return seen;
}

describe("WorkerPool.mapSettled", () => {
  test("gives each input with its value or its reason, in order", () =>
    withFeatures({ workers: 2 }, async ({ pool }) => {
      const unsendable = { f() {} };
      const inputs = [1, "fail", 2, "exit", unsendable, undefined];
      const results = await Array.fromAsync(pool.mapSettled("act", inputs));
      assertEquals(results.map(summaryOf), [
        [1, "fulfilled", 1],
        ["fail", "rejected", "RangeError"],
        [2, "fulfilled", 2],
        ["exit", "rejected", "WorkerDiedError"],
        [unsendable, "rejected", "TypeError"],
        [undefined, "fulfilled", undefined],
      ]);
      assertEquals(results.slice(0, 2).map(Object.keys), [
        ["input", "status", "value"],
        ["input", "status", "reason"],
      ]);
      assertEquals(results[4].input === unsendable, true);
    }));

  test("gives what is ready, and takes no more inputs than its window", () =>
    withFeatures({ workers: 2 }, async ({ pool, release }) => {
      let taken = 0;
      const inputs = ["wait", "fail", 1, 2].values().map((input) => {
        taken++;
        return input;
      });
      const options = { ordered: false, window: 2 };
      const results = pool.mapSettled("act", inputs, options);
      assertEquals([(await results.next()).value.input, taken], ["fail", 2]);
      assertEquals([(await results.next()).value.input, taken], [1, 3]);
      assertEquals((await results.next()).value.input, 2);
      release();
      assertEquals((await allOf(results)).map(([input]) => input), ["wait"]);
    }));

  test("times each task by itself", () =>
    withFeatures({ workers: 2 }, async ({ pool, reached }) => {
      await pool.broadcast("echo");
      const inputs = ["listen", 1, "listen", 2];
      const options = { timeout: 1000, window: 1 };
      assertEquals(await allOf(pool.mapSettled("act", inputs, options)), [
        ["listen", "rejected", "TimeoutError"],
        [1, "fulfilled", 1],
        ["listen", "rejected", "TimeoutError"],
        [2, "fulfilled", 2],
      ]);
      await reached(2, 2);
    }));

  test("gives the inputs that it has taken, and then its source's failure", () =>
    withFeatures({ workers: 2 }, async ({ pool }) => {
      const failure = new Error("unreadable");
      for (const ordered of [true, false]) {
        const inputs = (async function* () {
          yield 20;
          throw failure;
        })();
        const results = pool.mapSettled("later", inputs, { ordered });
        assertEquals(await allOf(results), [[20, "fulfilled", 20], failure]);
      }
    }));

  test("ends at its signal, and cancels its tasks", () =>
    withFeatures({ workers: 2 }, async ({ pool, reached }) => {
      const stop = new AbortController();
      const seen = allOf(pool.mapSettled("listen", range(99), stop));
      await reached(0, 2);
      stop.abort("enough");
      assertEquals(await seen, ["enough"]);
      await reached(2, 2);
    }));

  test("gives what a closed pool owes, and then its refusal", () =>
    withFeatures({ workers: 2 }, async ({ pool }) => {
      const results = pool.mapSettled("echo", range(99), { window: 2 });
      await results.next();
      pool.close();
      assertEquals((await results.next()).value.value, 1);
      await assertRejects(() => results.next(), QueueClosedError);
    }));

  test("gives the inputs that it has taken, and ends, if no worker can start", () =>
    withPool(new URL("file:///missing.js"), {}, async ({ pool }) => {
      const seen = await allOf(
        pool.mapSettled("echo", range(99), { window: 2 }),
      );
      assertEquals(seen.pop().name, "WorkerDiedError");
      assertEquals(
        seen,
        range(2).map((n) => [n, "rejected", "WorkerDiedError"]),
      );
    }));

  test("tells onDropped of the inputs that failed, or that the loop left", () =>
    withFeatures({ workers: 2 }, async ({ pool }) => {
      const dropped = [];
      const onDropped = (input) => void dropped.push(input);
      const inputs = [1, "fail", 2, 3];
      for await (
        const { input } of pool.mapSettled("act", inputs, { onDropped })
      ) {
        if (input === 2) break;
      }
      await until(() => dropped.length === 2);
      assertEquals(dropped, ["fail", 3]);
    }));

  test("refuses bad arguments at the call", () =>
    withFeatures({ workers: 2 }, ({ pool }) => {
      assertThrows(() => pool.mapSettled("echo", 1), TypeError, "mapSettled");
      for (const options of [{ timeout: -1 }, { window: 0 }]) {
        const [name] = Object.keys(options);
        assertThrows(
          () => pool.mapSettled("echo", [], options),
          RangeError,
          name,
        );
      }
    }));
});
