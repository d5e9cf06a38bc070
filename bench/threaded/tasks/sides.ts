// Pools of one worker each, which they bring themselves.

import { Pool } from "../../../examples/jobs/pool.ts";
import { type Side, wrong } from "../side.ts";
import { words } from "../text.ts";
import type { Outcome, Task } from "./task.ts";

const IN_FLIGHT = 64;

function side(name: string, pool: { run(task: Task): Promise<Outcome> }): Side {
  const textOf = words(8, 24);
  return {
    name,
    workers: 0,
    async run(count) {
      let next = 0;
      async function call(): Promise<void> {
        while (next < count) {
          const id = next++;
          const [text, factor] = [textOf(id), id % 100 / 8];
          const outcome = await pool.run({ id, text, factor });
          if (outcome.id !== id || outcome.weight !== text.length * factor) {
            wrong(outcome, id);
          }
        }
      }
      await Promise.all(Array.from({ length: IN_FLIGHT }, call));
    },
  };
}

export function jobs(): Side {
  const url = new URL("./worker.ts", import.meta.url);
  return side("examples/jobs", new Pool<Task, Outcome>(url, { workers: 1 }));
}

/** By default they send a worker one task at a time. Both ways are measured. */
export async function otherPools(): Promise<Side[]> {
  const { Piscina } = await import("piscina");
  const { Tinypool } = await import("tinypool");
  const filename = new URL("./task.ts", import.meta.url).href;
  const plain = { filename, minThreads: 1, maxThreads: 1 };
  const eager = { ...plain, concurrentTasksPerWorker: IN_FLIGHT };
  return [
    side("piscina, 64 at once", new Piscina(eager)),
    side("tinypool, 64 at once", new Tinypool(eager)),
    side("piscina", new Piscina(plain)),
    side("tinypool", new Tinypool(plain)),
  ];
}
