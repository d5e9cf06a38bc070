// Uses what has gone wrong on old runtimes. Each fault there overruns the limit.

import process from "node:process";
import { AsyncQueue, BlockingQueue, WorkerPool } from "../../mod.ts";
import { TASKS } from "../support/pools.js";
import { spawn } from "../support/threads.js";

const nameOf = (promise) => promise.catch(({ name }) => name);

// The worker answers late, so that each wait sleeps until it is woken.
const [there, back] = [0, 1].map(() => new BlockingQueue({ capacity: 1 }));
const echo = spawn(({ BlockingQueue }, handles) => {
  const [there, back] = handles.map((handle) => BlockingQueue.attach(handle));
  for (const n of there.consumeSync()) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    back.enqueueSync(n + 1);
  }
}, [there.handle, back.handle]);
let trips = 0;
while (trips < 100) {
  await there.enqueue(trips);
  trips = await back.dequeue();
}
there.close();
await echo;

for (const queue of [new AsyncQueue(), back]) {
  let hasFired = false;
  setTimeout(() => hasFired = true, 10);
  while (!hasFired) {
    await queue.enqueue(1);
    await queue.dequeue();
  }
}
const timeout = await nameOf(back.dequeue({ timeout: 5 }));

const words = new Int32Array(new SharedArrayBuffer(16));
const workers = new WorkerPool(TASKS, { workers: 2, data: { words } });
const pool = [
  workers.runSync("echo", 1),
  await workers.run("later", 2),
  await nameOf(workers.run("listen", null, { timeout: 50 })),
  await nameOf(workers.run("exit", 1)),
  await nameOf(workers.run("crash")),
  await workers.broadcast("echo", 3),
  await Array.fromAsync(workers.map("echo", [4, 5])),
];
await workers.close();
console.log(JSON.stringify({ trips, timeout, pool }));
process.exit(0);
