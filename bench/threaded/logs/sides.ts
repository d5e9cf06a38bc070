// The main thread logs, and waits only when it must. A worker checks each line.

import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { BlockingQueue, type Handle } from "../../../mod.ts";
import { CAPACITY, port, type Side, wrong } from "../side.ts";
import { lines } from "./lines.ts";

export const queuedLines: Side = {
  name: "BlockingQueue",
  async run(count, group) {
    const queue = new BlockingQueue<string>({ capacity: CAPACITY });
    const counted = new Promise<MessageEvent>((resolve) => {
      group.workers[0]!.onmessage = resolve;
    });
    group.start(0, queue.handle, count);
    for (let i = 0; i < count; i++) {
      const line = lines.make(i);
      if (!queue.tryEnqueue(line)) await queue.enqueue(line);
    }
    queue.close();
    const { data } = await counted;
    if (data !== count) wrong(data, count);
  },
  work(handle: Handle) {
    let count = 0;
    for (const line of BlockingQueue.attach<string>(handle).consumeSync()) {
      if (!lines.is(line, count)) wrong(line, count);
      count++;
    }
    port.postMessage(count);
  },
};

/** It brings its own worker, once it is asked to run. */
export async function streamedLines(): Promise<Side> {
  const { default: ThreadStream } = await import("thread-stream");
  const filename = fileURLToPath(new URL("./destination.ts", import.meta.url));
  let stream: InstanceType<typeof ThreadStream> | undefined;
  return {
    name: "thread-stream",
    workers: 0,
    async run(count) {
      if (!stream) {
        stream = new ThreadStream({ filename });
        await once(stream, "ready");
      }
      const counted = once(stream, "counted");
      for (let i = 0; i < count; i++) {
        if (!stream.write(lines.make(i))) await once(stream, "drain");
      }
      stream.write("\n");
      const [total] = await counted;
      if (total !== count) wrong(total, count);
    },
  };
}
