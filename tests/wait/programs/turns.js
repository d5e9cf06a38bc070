// Runs busy loops before the event loop's first turn. With "mock", they run under
// the fakes of node:test, and it prints their count. Else it prints after how many
// slices of time a timer fired, on a clock that the loop moves.

import process from "node:process";
import { mock } from "node:test";
import "node:worker_threads";
import { AsyncQueue } from "../../../mod.ts";

const queue = new AsyncQueue({ capacity: 4 });
let count = 0;
if (process.argv[2] === "mock") {
  mock.timers.enable();
  for (; count < 400_000; count++) {
    await queue.enqueue(count);
    await queue.dequeue();
    // A fake that has once called back is still a fake.
    if (count === 100_000) mock.timers.tick(1);
  }
  mock.timers.reset();
} else {
  let hasFired = false;
  setTimeout(() => hasFired = true, 1);
  for (const end = Date.now() + 3; Date.now() < end;);
  Date.now = () => 5 * count;
  (async () => {
    while (!hasFired) await queue.enqueue(1);
    queue.close();
  })();
  for await (const _ of queue) count++;
}
console.log(JSON.stringify(count));
