import process from "node:process";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

let number;

await WorkerPool.serve({
  async work({ id, kind, pad }, { data: { runs, runners, count }, signal }) {
    number ??= Atomics.add(count, 0, 1) + 1;
    Atomics.add(runs, id, 1);
    Atomics.store(runners, id, number);
    if (kind === "exit") process.exit(1);
    if (kind === "crash") {
      Promise.reject(new Error("stray"));
      await new Promise(() => {});
    }
    if (kind === "wait") await delay(2, 0, { signal });
    if (kind === "throw") throw new RangeError(`${id}`);
    return id + pad.length;
  },
}, { concurrency: 2 });
