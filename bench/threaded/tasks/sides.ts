// Pools that bring their own workers: one each, unless a side says otherwise.

import { fileURLToPath } from "node:url";
import { WorkerPool } from "../../../mod.ts";
import { type Side, wrong } from "../side.ts";
import { words } from "../text.ts";
import { crunch, type Outcome, type Task } from "./task.ts";
import type { tasks } from "./worker.ts";

const textOf = words(8, 24);
const urlOf = (name: string): URL => new URL(name, import.meta.url);

function taskOf(id: number): Task {
  return { id, text: textOf(id), factor: id % 100 / 8 };
}

function check({ id, text, factor }: Task, outcome: Outcome): void {
  if (outcome.id !== id || outcome.weight !== text.length * factor) {
    wrong(outcome, id);
  }
}

function side(
  name: string,
  inFlight: number,
  run: (task: Task) => Promise<Outcome>,
): Side {
  return {
    name,
    workers: 0,
    async run(count) {
      let next = 0;
      async function call(): Promise<void> {
        while (next < count) {
          const task = taskOf(next);
          next++;
          check(task, await run(task));
        }
      }
      await Promise.all(Array.from({ length: inFlight }, call));
    },
  };
}

function syncSide(name: string, run: (task: Task) => Outcome): Side {
  return {
    name,
    workers: 0,
    run(count) {
      for (let id = 0; id < count; id++) {
        const task = taskOf(id);
        check(task, run(task));
      }
    },
  };
}

export function newPool(workers: number): WorkerPool<typeof tasks> {
  return new WorkerPool(urlOf("./worker.ts"), { workers });
}

export function calls(inFlight: number): Side {
  const pool = newPool(1);
  return side("WorkerPool", inFlight, (task) => pool.run("weigh", task));
}

export function blockingCalls(): Side {
  const pool = newPool(1);
  return syncSide("WorkerPool", (task) => pool.runSync("weigh", task));
}

/** Both are at their fastest when they send a worker all tasks at once. */
export async function piscina(inFlight: number): Promise<Side> {
  const { Piscina } = await import("piscina");
  const pool = new Piscina({
    filename: urlOf("./task.ts").href,
    minThreads: 1,
    maxThreads: 1,
    concurrentTasksPerWorker: inFlight,
  });
  return side("piscina", inFlight, (task) => pool.run(task));
}

export async function poolifier(inFlight: number): Promise<Side> {
  const { FixedThreadPool } = await import("poolifier");
  const path = fileURLToPath(urlOf("./poolifier.mjs"));
  const pool = new FixedThreadPool<Task, Outcome>(1, path);
  return side("poolifier", inFlight, (task) => pool.execute(task));
}

export async function synckit(): Promise<Side> {
  const { createSyncFn } = await import("synckit");
  return syncSide("synckit", createSyncFn(urlOf("./synckit.mjs")));
}

function checkCrunched(result: number, seed: number): void {
  if ((result & 0xff) !== (seed & 0xff)) wrong(result, seed);
}

export function mapped(): Side {
  const pool = newPool(2);
  return {
    name: "WorkerPool",
    workers: 0,
    async run(count) {
      let seed = 0;
      for await (const result of pool.map("crunch", Array(count).keys())) {
        checkCrunched(result, seed);
        seed++;
      }
    },
  };
}

export const oneThread: Side = {
  name: "one thread",
  workers: 0,
  run(count) {
    // Inlined into a loop here, it would run a quarter slower than in a worker.
    [...Array(count).keys()].map(crunch).forEach(checkCrunched);
  },
};
