// Prints the time, in ns, of a request that gets a channel of its own, which a worker
// fills with ten items. Usage: requests.ts ours | theirs

import process from "node:process";
import { BlockingQueue, type Handle } from "../../mod.ts";
import { IS_SMOKE } from "../effort.ts";
import { payments } from "../threaded/messages.ts";
import { port, wrong } from "../threaded/side.ts";
import { IS_WORKER } from "./stream.ts";

const REQUESTS = IS_SMOKE ? 10 : 20_000;
const ITEMS = 10;
const { make, is } = payments();
type Item = ReturnType<typeof make>;

function fill(channel: Handle<Item> | MessagePort): void {
  if (channel instanceof MessagePort) {
    for (let i = 0; i < ITEMS; i++) channel.postMessage(make(i));
    return;
  }
  const queue = BlockingQueue.attach(channel);
  for (let i = 0; i < ITEMS; i++) queue.enqueueSync(make(i));
  queue.close();
}

async function byQueue(worker: Worker): Promise<void> {
  const queue = new BlockingQueue<Item>({ capacity: 1024 });
  worker.postMessage(queue.handle);
  let i = 0;
  for await (const item of queue) {
    if (!is(item, i)) wrong(item, i);
    i++;
  }
}

function byPort(worker: Worker): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  worker.postMessage(port2, [port2]);
  let i = 0;
  return new Promise((resolve) => {
    port1.onmessage = ({ data }) => {
      if (!is(data, i)) wrong(data, i);
      i++;
      if (i < ITEMS) return;
      port1.close();
      resolve();
    };
  });
}

if (IS_WORKER) port.onmessage = ({ data }) => fill(data);
else {
  const worker = new Worker(import.meta.url, { type: "module" });
  const request = process.argv[2] === "ours" ? byQueue : byPort;
  await request(worker);
  const start = performance.now();
  for (let i = 0; i < REQUESTS; i++) await request(worker);
  console.log(JSON.stringify(1e6 * (performance.now() - start) / REQUESTS));
  process.exit(0);
}
