// Sends messages from a worker to the main thread, through a queue or by
// postMessage, as the script's first argument says: "ours" or "theirs".

import process from "node:process";
import { isMainThread } from "node:worker_threads";
import { BlockingQueue, type Handle } from "../../mod.ts";
import { CAPACITY, type Payload, port, wrong } from "../threaded/side.ts";

export interface Stream<T> {
  payload: Payload<T>;
  count: number;
  /** Runs in the worker, before each message. */
  beforeSend?(index: number): void;
  /** Runs in the main thread, after each. */
  afterReceive(index: number): void;
  /** What the script prints in the end. */
  figure(): number;
}

/** On Deno, `isMainThread` is true in a web worker too. */
export const IS_WORKER = !isMainThread || "WorkerGlobalScope" in globalThis;

function produce<T>(stream: Stream<T>, handle: Handle | null, count: number) {
  const queue = handle && BlockingQueue.attach<T>(handle);
  for (let i = 0; i < count; i++) {
    stream.beforeSend?.(i);
    if (queue) queue.enqueueSync(stream.payload.make(i));
    else port.postMessage(stream.payload.make(i));
  }
}

/** Both threads call this, from the script at `url`. */
export async function measure<T>(url: string, stream: Stream<T>) {
  if (IS_WORKER) {
    port.onmessage = ({ data }) => produce(stream, data.handle, data.count);
    return;
  }
  const { count } = stream;
  let index = 0;
  function receive(item: T): void {
    if (!stream.payload.is(item, index)) wrong(item, index);
    stream.afterReceive(index);
    index++;
    if (index < count) return;
    console.log(JSON.stringify(stream.figure()));
    process.exit(0);
  }
  const worker = new Worker(url, { type: "module" });
  if (process.argv[2] === "ours") {
    const queue = new BlockingQueue<T>({ capacity: CAPACITY });
    worker.postMessage({ handle: queue.handle, count });
    for await (const item of queue) receive(item);
  } else {
    worker.onmessage = ({ data }) => receive(data);
    worker.postMessage({ handle: null, count });
  }
}
