// Tasks that a worker overlaps. `data.words` is shared with the test: tasks count
// their starts in word 0, and wait until word 1 is set.

import { setTimeout as delay } from "node:timers/promises";
import { WorkerPool } from "../../../mod.ts";

const name = Math.random();

async function released(words) {
  Atomics.add(words, 0, 1);
  while (Atomics.load(words, 1) === 0) await delay(2);
}

let words;

await WorkerPool.serve({
  name: () => name,
  /** It pays no heed to a cancel, and never ends. */
  sleep: (_, { data }) => (Atomics.add(data.words, 0, 1), delay(1e8)),
  wait: (_, { data }) => released(data.words).then(() => name),
  block(_, { data: { words } }) {
    Atomics.add(words, 0, 1);
    Atomics.wait(words, 1, 0);
    return name;
  },
  *blockThenYield(_, context) {
    yield this.block(_, context);
  },
  async awaitThenBlock(_, { data: { words }, worker }) {
    await delay(1);
    Atomics.add(words, 0, 1);
    Atomics.wait(words, 1, 0);
    return worker;
  },
  retire: (_, { data, retire }) => (words = data.words, retire(), name),
  listen: (_, { data, signal }) =>
    new Promise((resolve) => {
      signal.onabort = () => resolve(Atomics.add(data.words, 2, 1));
      Atomics.add(data.words, 0, 1);
    }),
}, { concurrency: 20_000 });
if (words) Atomics.add(words, 2, 1);
