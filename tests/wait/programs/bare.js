// Deletes the globals that its arguments name, or with a "!" makes them stubs
// that throw. Then sums items on a clock so fast that calls want to yield.

import process from "node:process";

for (const name of process.argv.slice(2)) {
  if (!name.endsWith("!")) delete globalThis[name];
  else {
    globalThis[name.slice(0, -1)] = function () {
      throw new Error("Not supported");
    };
  }
}
const { AsyncQueue, BlockingQueue, codecs } = await import("../../../mod.ts");

let time = 0;
Date.now = () => time += 5;
const sums = [];
for (const Queue of [AsyncQueue, BlockingQueue]) {
  const queue = new Queue({ capacity: 1, codec: codecs.int32 });
  let sum = 0;
  for (let i = 0; i < 300; i++) {
    await queue.enqueue(7, {});
    sum += await queue.dequeue();
  }
  sums.push(sum);
}
console.log(JSON.stringify(sums));
