// Prints the CPU time, in ns, for each second that a thread waits in vain: on two
// queues with `selectSync` for "ours", and else on one with `dequeueSync`.

import process from "node:process";
import { BlockingQueue, selectSync } from "../../mod.ts";
import { IS_SMOKE } from "../effort.ts";

const queues = [1, 2].map(() => new BlockingQueue({ capacity: 16 }));

function waitFor(timeout: number): void {
  try {
    if (process.argv[2] === "ours") selectSync(queues, { timeout });
    else queues[0]!.dequeueSync({ timeout });
  } catch (error) {
    if ((error as Error).name !== "TimeoutError") throw error;
  }
}

const ms = IS_SMOKE ? 10 : 3000;
// The runtime's own start takes some CPU on other threads.
waitFor(ms / 3);
const start = process.cpuUsage();
waitFor(ms);
const { user, system } = process.cpuUsage(start);
console.log(JSON.stringify(1e6 * (user + system) / ms));
