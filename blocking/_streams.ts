import { checkWaitOptions } from "../internal/_check.ts";
import { call } from "../wait/_call.ts";
import { VOID, type Waiter } from "../wait/_line.ts";
import type { Core } from "./_core.ts";
import { closerOf, listenWeakly } from "./_stream_signal.ts";
import type { WaitingQueue, WritableOptions } from "./types.ts";

export function readableStream<T>(core: Core<T>): ReadableStream<T> {
  let pull: Waiter | undefined;
  const endPull = (): void => pull?.resolve(VOID);
  const stream: ReadableStream<T> = new ReadableStream<T>({
    pull(controller): Promise<void> {
      // Taking an item and giving it to the read are one step, so that no
      // cancellation can come between them.
      const deliver = core.taking<typeof VOID>(() => {
        if (!stream.locked) return VOID;
        const step = core.takeNext();
        if (step?.done) controller.close();
        else if (step) controller.enqueue(step.value);
        return step && VOID;
      });
      return call(deliver, undefined, (wait) => {
        pull = wait;
      });
    },
    cancel: endPull,
  }, { highWaterMark: 0 });
  // A pull can outlive its reader, and would then read ahead for the next one.
  const lockers = ["getReader", "values", "pipeTo", "pipeThrough", "tee"];
  for (const key of [...lockers, Symbol.asyncIterator]) {
    const lock: unknown = Reflect.get(stream, key);
    if (typeof lock !== "function") continue;
    Object.defineProperty(stream, key, {
      value(...args: unknown[]): unknown {
        if (!stream.locked) endPull();
        return lock.apply(stream, args);
      },
      writable: true,
      configurable: true,
    });
  }
  return stream;
}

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
