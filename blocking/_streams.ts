import { QueueIterator } from "./_iterator.ts";
import { DONE, type Waits } from "./_waits.ts";
import type { WaitingQueue } from "./types.ts";

export function readableStream<T>(waits: Waits<T>): ReadableStream<T> {
  let controller: ReadableStreamDefaultController<T>;
  // Taking an item and giving it to the read are one step, so that no
  // cancellation can come between them.
  const pulls = new QueueIterator(waits, () => {
    if (!stream.locked) return DONE;
    const result = waits.takeNext();
    if (result?.done) controller.close();
    else if (result) controller.enqueue(result.value);
    return result;
  });
  const stream = new ReadableStream<T>({
    start: (given) => void (controller = given),
    pull: async () => void await pulls.next(),
    cancel: async () => void await pulls.return(),
  }, { highWaterMark: 0 });
  return stream;
}

export function writableStream<T>(queue: WaitingQueue<T>): WritableStream<T> {
  return new WritableStream<T>({
    write: (item, { signal }) => {
      // An abort that fails this write never reaches `abort` below.
      return queue.enqueue(item, { signal }).catch((error: unknown) => {
        if (signal?.aborted) queue.close(signal.reason);
        throw error;
      });
    },
    close: () => queue.close(),
    abort: (reason: unknown) => queue.close(reason),
  });
}
