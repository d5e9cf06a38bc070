// Its only work is one pending dequeue. The worker keeps nothing alive.

import { isMainThread, Worker, workerData } from "node:worker_threads";
import { sleep } from "../../../atomic/_backoff.ts";
import { BlockingQueue, codecs } from "../../../mod.ts";

if (isMainThread) {
  const queue = new BlockingQueue({ capacity: 1, codec: codecs.int32 });
  new Worker(new URL(import.meta.url), { workerData: queue.handle }).unref();
  queue.dequeue({ timeout: 600_000 }).then(console.log);
} else {
  sleep(1200);
  BlockingQueue.attach(workerData, codecs.int32).enqueueSync(42);
}
