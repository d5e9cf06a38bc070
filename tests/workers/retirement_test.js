import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerDiedError } from "../../mod.ts";
import { test } from "../support/deadline.js";
import {
  CONCURRENT_TASKS,
  KINDS,
  nameOf,
  TASKS,
  withFeatures,
  withPool,
} from "../support/pools.js";
import { isPending, range } from "../support/threads.js";
import { openStream } from "./helpers.js";

/** Each makes the pool's one worker retire. */
const RETIREMENTS = {
  "a task retires its worker": ({ pool }) => pool.run("retire"),
  async "a cancelled task goes on"({ pool, reached }, target = pool) {
    const stop = new AbortController();
    nameOf(target.run("sleep", null, stop));
    await reached(0);
    stop.abort();
    const first = await pool.broadcast("name");
    while (`${await pool.broadcast("name")}` === `${first}`) await delay(20);
  },
};

describe("a WorkerPool's retiring worker", () => {
  for (const [cause, retire] of Object.entries(RETIREMENTS)) {
    for (const kind of ["a URL", "web workers"]) {
      test(`holds up no stream's loop if ${cause}, with ${kind}`, () =>
        withFeatures({ concurrency: 4, kind }, async (tools) => {
          const { pool, errors } = tools;
          const items = [];
          for await (const n of pool.stream("numbers", 100)) {
            if (n === 10) await retire(tools);
            items.push(await pool.run("echo", n));
          }
          assertEquals([items, pool.liveWorkers], [range(100), 1]);
          await pool.close();
          assertEquals([errors, pool.running], [[], 0]);
        }));
    }

    test(`holds up no callback that awaits the pool if ${cause}`, () =>
      withFeatures({ concurrency: 4 }, async (tools) => {
        const f = async () => {
          await retire(tools);
          return tools.pool.run("echo", 7);
        };
        assertEquals(
          await tools.pool.run("call", 0, { callbacks: { f } }),
          7,
        );
      }));
  }

  test("holds up no runSync in a stream's loop", () =>
    withFeatures({ concurrency: 4 }, async ({ pool }) => {
      const stream = await openStream(pool);
      pool.runSync("retire");
      assertEquals(pool.runSync("echo", 1), 1);
      assertEquals(await Array.fromAsync(stream), range(99, 1));
    }));

  test("keeps its seat for tasks that end by themselves", () =>
    withFeatures({ concurrency: 4 }, async ({ pool, release }) => {
      const waiting = pool.run("wait");
      await pool.run("retire");
      const next = pool.run("echo");
      await delay(600);
      assert(await isPending(next));
      release();
      await Promise.all([waiting, next]);
    }));

  test("costs only its stream if it dies after it has left its seat", () => {
    const workers = [];
    const options = { concurrency: 4, onStart: (it) => workers.push(it) };
    return withFeatures(options, async ({ pool, errors }) => {
      const stream = await openStream(pool);
      await pool.run("retire");
      const name = await pool.run("name");
      const waiting = pool.run("later", 50);
      workers[0].terminate();
      await assertRejects(() => Array.fromAsync(stream), WorkerDiedError);
      assertEquals([await waiting, await pool.run("name")], [50, name]);
      assertEquals([workers.length, errors], [2, []]);
    });
  });

  test("rejects a reservation's later calls at once, and finishes its stream", () =>
    withFeatures({ concurrency: 4 }, async ({ pool, reached }) => {
      using worker = await pool.reserve();
      const stream = await openStream(worker);
      const stop = new AbortController();
      nameOf(worker.run("sleep", null, stop));
      await reached(0);
      stop.abort();
      const callForEver = async () => {
        for (;;) await worker.run("later", 20);
      };
      await assertRejects(callForEver, WorkerDiedError, "went on");
      assertEquals(await pool.run("echo", 1), 1);
      assertEquals(await Array.fromAsync(stream), range(99, 1));
    }));
});

for (const [kind, workerOf] of Object.entries(KINDS)) {
  describe(`a WorkerPool's workers, with ${kind}`, () => {
    test("retire when a task says so, also under a blocking caller", () =>
      withPool(workerOf(TASKS), {}, async ({ pool, errors }) => {
        const calls = range(3).flatMap(
          () => [pool.run("retire"), pool.run("seat")],
        );
        const [a, [seat, b], c, [, d]] = await Promise.all(calls);
        assertEquals([seat, a === b, b === c, c === d], [
          0,
          false,
          true,
          false,
        ]);
        assert(pool.runSync("retire") !== pool.runSync("retire"));
        await pool.close();
        assertEquals(errors, []);
      }));

    test("finish their own tasks before they retire, and then go on after serve", () =>
      withPool(
        workerOf(CONCURRENT_TASKS),
        {},
        async ({ pool, words, reached, release }) => {
          const waiting = pool.run("wait");
          const name = await pool.run("retire");
          const later = [pool.run("name"), pool.broadcast("name")];
          assertEquals([await isPending(later[0]), words[2]], [true, 0]);
          release();
          assertEquals(await waiting, name);
          await reached(2);
          assert(!(await Promise.all(later)).flat().includes(name));
        },
      ));
  });
}
