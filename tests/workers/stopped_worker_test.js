// Deno cannot stop a worker that blocks, so there these tasks go on.

import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import process from "node:process";
import { BlockingQueue, SharedPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { nameOf, withModule, withPool } from "../support/pools.js";
import { ROOT } from "../support/project.js";

const CODE = `import * as library from "${ROOT}mod.ts";
  const waits = {
    dequeueSync: (queue) => queue.dequeueSync(),
    consumeSync: (queue) => queue.consumeSync().next(),
    batch: (queue) => queue.dequeueManySync(1, { linger: 5 }),
    selectSync: (queue) => library.selectSync([queue]),
    enqueueSync: (_, full) => full.enqueueSync("late"),
    acquireSync: (_, __, blocks) => blocks.acquireSync(),
    passSync() {
      const gate = new library.RateGate({ limit: 1, interval: 1e9 });
      for (;;) gate.passSync();
    },
  };
  await WorkerPool.serve({
    wait({ name, handles }, { data: { words } }) {
      const all = handles.map((handle) => library[handle.structure].attach(handle));
      try {
        Atomics.add(words, 0, 1);
        waits[name](...all);
      } finally {
        Atomics.add(words, 2, 1);
      }
    },
  });`;
const WAITS = [...CODE.matchAll(/^ {4}(\w+)(?:: \(|\(\) \{)/gm)].map((
  [, name],
) => name);

describe("a WorkerPool's worker that has been stopped", () => {
  test("takes and adds nothing more in the library's waits", () =>
    withModule(
      CODE,
      (url) =>
        withPool(url, { workers: WAITS.length }, async ({ pool, reached }) => {
          const [jobs, full] = [1, 1].map((capacity) =>
            new BlockingQueue({ capacity })
          );
          const blocks = new SharedPool({ capacity: 1, blockBytes: 1 });
          full.tryEnqueue("old");
          const block = blocks.tryAcquire();
          const handles = [jobs, full, blocks].map(({ handle }) => handle);
          const calls = WAITS.map((name) =>
            nameOf(pool.run("wait", { name, handles }))
          );
          await reached(0, 7);
          await pool.close({ timeout: 0 });
          assertEquals(
            await Promise.all(calls),
            WAITS.map(() => "WorkerDiedError"),
          );
          jobs.tryEnqueue("job");
          full.tryDequeue();
          blocks.release(block);
          if (process.versions.deno) await reached(2, 7);
          assertEquals([jobs.drain(), full.drain(), blocks.size], [
            ["job"],
            [],
            1,
          ]);
        }),
    ));
});
