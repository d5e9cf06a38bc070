// The tasks of the tests of what a pool carries.

import process from "node:process";
import * as sluice from "../../../mod.ts";
import { awkward, digestOf } from "../../support/awkward.js";
import { carryingTasks } from "../../support/carrying.js";

await sluice.WorkerPool.serve({
  ...carryingTasks(sluice),
  awkward,
  digestOf,
  /** Marks word 0, and blocks until word 1 is set. */
  hold(_, { data: { words } }) {
    Atomics.add(words, 0, 1);
    Atomics.wait(words, 1, 0);
  },
  count(value, { data: { words } }) {
    Atomics.add(words, 2, 1);
    Atomics.notify(words, 2);
    return value.length;
  },
  produce: (handle) => sluice.BlockingQueue.attach(handle).enqueueSync("item"),
  /** How many tasks of its kind had begun, in all workers. */
  turn: (_, { data: { words } }) => Atomics.add(words, 3, 1),
  turnThenRetire: (
    _,
    { data, retire },
  ) => (retire(), Atomics.add(data.words, 3, 1)),
  /** Retires, between tasks, once word 1 is set, and then marks word 0. */
  retireLater(_, { data: { words }, retire }) {
    const timer = setInterval(() => {
      if (Atomics.load(words, 1) === 0) return;
      clearInterval(timer);
      retire();
      Atomics.add(words, 0, 1);
      Atomics.notify(words, 0);
    }, 1);
  },
  /** Sends an item every few milliseconds, until word 2 is set. */
  tick(handle, { data: { words } }) {
    const queue = sluice.BlockingQueue.attach(handle);
    while (Atomics.wait(words, 2, 0, 5) === "timed-out") {
      queue.enqueueSync("tick");
    }
    queue.enqueueSync("last");
  },
  exit: () => process.exit(1),
});
