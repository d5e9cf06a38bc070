// Each way to run a job on workers. All move an image where they can.

import { fileURLToPath } from "node:url";
import { WorkerPool } from "../../mod.ts";
import { movedBy, type Name } from "./work.ts";

type Run = (name: Name, input: unknown) => Promise<unknown>;
type Side = (workers: number, calls: number) => Run | Promise<Run>;

const urlOf = (name: string): URL => new URL(name, import.meta.url);

export const SIDES: Record<string, Side> = {
  "WorkerPool"(workers) {
    const pool = new WorkerPool(urlOf("./pool_worker.ts"), { workers });
    return (name, input) => {
      const moved = movedBy(name, input);
      if (moved.length > 0) WorkerPool.transfer(input as object, moved);
      return pool.run(name, input);
    };
  },

  /** It posts each call at once, to the worker that has the fewest. */
  "bare workers"(count) {
    const workers = Array.from({ length: count }, () => {
      const worker = new Worker(urlOf("./bare_worker.ts"), { type: "module" });
      const waiting: ((result: unknown) => void)[] = [];
      worker.onmessage = ({ data }) => waiting.shift()!(data);
      return { worker, waiting };
    });
    return (name, input) =>
      new Promise((resolve) => {
        const { worker, waiting } = workers.reduce((a, b) =>
          b.waiting.length < a.waiting.length ? b : a
        );
        waiting.push(resolve);
        worker.postMessage({ name, input }, movedBy(name, input));
      });
  },

  async "piscina"(workers, calls) {
    const { Piscina } = await import("piscina");
    const pool = new Piscina({
      filename: urlOf("./piscina_worker.mjs").href,
      minThreads: workers,
      maxThreads: workers,
      concurrentTasksPerWorker: calls / workers,
    });
    return (name, input) =>
      pool.run({ name, input }, {
        transferList: movedBy(name, input) as never,
      });
  },

  async "poolifier"(workers) {
    const { FixedThreadPool } = await import("poolifier");
    const path = fileURLToPath(urlOf("./poolifier_worker.mjs"));
    const pool = new FixedThreadPool(workers, path);
    return (name, input) =>
      pool.execute({ name, input }, undefined, undefined, movedBy(name, input));
  },

  async "poolifier-web-worker"(workers) {
    const { FixedThreadPool } = await import("poolifier-web-worker");
    const pool = new FixedThreadPool(
      workers,
      urlOf("./poolifier_web_worker.ts"),
    );
    return (name, input) =>
      pool.execute({ name, input }, undefined, undefined, movedBy(name, input));
  },
};
