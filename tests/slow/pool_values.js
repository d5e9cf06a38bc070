import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import * as sluice from "../../mod.ts";
import { awkward, digestOf } from "../support/awkward.js";
import { test } from "../support/deadline.js";
import { holdAll, KINDS, withPool } from "../support/pools.js";
import { range } from "../support/threads.js";

const { BlockingQueue } = sluice;
const TASKS = new URL("../workers/programs/value_tasks.js", import.meta.url);
const SEEDS = 80;

const queue = new BlockingQueue({ capacity: 1 });

/** What the codec alone makes of a value. */
function expected(plan, label) {
  try {
    queue.tryEnqueue(awkward(plan));
    return digestOf(queue.tryDequeue());
  } catch (error) {
    return String(error).replace("the value", label);
  }
}

for (const [k, [kind, workerOf]] of Object.entries(KINDS).entries()) {
  for (const workers of [1, 2]) {
    describe(`WorkerPool's values, with ${kind}, ${workers} of them`, () => {
      test(
        "are the codec's whatever their size and route, and so are its refusals",
        () =>
          withPool(workerOf(TASKS), { workers }, async (tools) => {
            const { pool, release } = tools;
            const plans = range(2 * SEEDS).map((i) => ({
              seed: (2 * k + workers) * SEEDS + (i >> 1),
              isLarge: i % 2 === 0,
            }));
            const send = (plan) =>
              Promise.all([
                pool.run("digestOf", awkward(plan)).catch(String),
                pool.run("awkward", plan).then(digestOf, String),
              ]);
            const idle = [];
            for (const plan of plans) idle.push(await send(plan));
            await holdAll(tools);
            const busy = plans.map(send);
            release();
            for (const [i, plan] of plans.entries()) {
              const outcome = ["input", "result"].map((what) =>
                expected(plan, `the task's ${what}`)
              );
              assertEquals([plan, idle[i], await busy[i]], [
                plan,
                outcome,
                outcome,
              ]);
            }
          }),
        90_000,
      );
    });
  }
}
