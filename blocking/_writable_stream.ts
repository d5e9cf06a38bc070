import { checkWaitOptions } from "../internal/_check.ts";
import { closerOf, listenWeakly } from "./_stream_signal.ts";
import type { WritableOptions } from "./types.ts";
import type { WaitingQueue } from "./waiting_queue.ts";

/**
 * However the stream ends, the queue closes, so that no consumer waits in vain.
 */
export function writableStream<T>(
  queue: WaitingQueue<T>,
  options: WritableOptions | undefined,
): WritableStream<T> {
  checkWaitOptions(options);
  const writes = new AbortController();
  const limits = { signal: writes.signal };
  let controller!: WritableStreamDefaultController;
  const closer = closerOf(queue);
  const stream = new WritableStream<T>({
    start: (given) => {
      controller = given;
    },
    write: (item) =>
      queue.enqueue(item, limits).catch((error: unknown) => {
        closer.abort(error);
        throw error;
      }),
    close: () => queue.close(),
    abort: closer.abort,
  });
  const own = controller.signal;
  own?.addEventListener("abort", () => writes.abort(own.reason));
  const abort = (reason: unknown): void => {
    writes.abort(reason);
    controller.error(reason);
    closer.abort(reason);
  };
  const signal = options?.signal;
  if (signal?.aborted) abort(signal.reason);
  else if (signal) listenWeakly(signal, { stream, abort }, closer);
  return stream;
}
