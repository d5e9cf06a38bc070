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
  // A pull can outlive its reader, and would then read ahead for the next one.
  const getReader = stream.getReader.bind(stream) as (
    options?: object,
  ) => unknown;
  return Object.defineProperty(stream, "getReader", {
    value(options?: object): unknown {
      if (!stream.locked) pulls.endWaits();
      return getReader(options);
    },
  });
}

/**
 * However the stream ends, the queue closes, so that no consumer waits in vain.
 */
export function writableStream<T>(queue: WaitingQueue<T>): WritableStream<T> {
  const fail = (reason: unknown): void =>
    queue.close(
      reason ?? new DOMException("The stream was aborted", "AbortError"),
    );
  return new WritableStream<T>({
    write: (item, { signal }) =>
      queue.enqueue(item, { signal }).catch((error: unknown) => {
        fail(error);
        throw error;
      }),
    close: () => queue.close(),
    abort: fail,
  });
}
