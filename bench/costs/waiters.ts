// Prints the time, in ns, for each of many calls that are made on a limit at once.
// Usage: waiters.ts LIMIT CALLS

import process from "node:process";
import { ResourcePool, Semaphore } from "../../mod.ts";
import { IS_SMOKE } from "../effort.ts";

const calls = IS_SMOKE ? 100 : Number(process.argv[3]);
const create = () => Promise.resolve({});
const LIMITS = {
  semaphore: () => new Semaphore({ capacity: 10 }),
  priorities() {
    const limit = new Semaphore({ capacity: 10 });
    const run = (work: () => unknown) =>
      limit.run(work, { priority: Math.random() });
    return { run };
  },
  resources: () => new ResourcePool({ capacity: 10, create }),
  creations: () => new ResourcePool({ capacity: calls, create }),
};

async function timeOf(count: number): Promise<number> {
  const limit = LIMITS[process.argv[2] as keyof typeof LIMITS]();
  const start = performance.now();
  await Promise.all(Array.from({ length: count }, () => limit.run(create)));
  return 1e6 * (performance.now() - start) / count;
}

await timeOf(Math.min(calls, 20_000));
console.log(JSON.stringify(await timeOf(calls)));
