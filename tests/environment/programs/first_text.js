// Takes two items, one in a timer and one in a promise's callback. Deno runs
// such callbacks in the middle of the first look at `Buffer`.

import { BlockingQueue } from "../../../mod.ts";

const queue = new BlockingQueue({ capacity: 2 });
for (const letter of "ab") queue.tryEnqueue([letter.repeat(30), letter]);
setTimeout(async () => {
  const second = Promise.resolve().then(() => queue.tryDequeue());
  console.log(JSON.stringify([queue.tryDequeue(), await second]));
});
