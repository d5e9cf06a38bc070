import { type Abortable, listen, unlisten } from "../internal/_abort.ts";
import { checkWaitOptions } from "../internal/_check.ts";
import { type Attempt, VOID, Wait } from "../internal/_wait.ts";
import type { Waits } from "./_waits.ts";
import type { WaitingQueue, WritableOptions } from "./types.ts";

export function readableStream<T>(waits: Waits<T>): ReadableStream<T> {
  const { filled } = waits.queue;
  let pull: Wait<typeof VOID> | undefined;
  const endPull = (): void => pull?.dismiss(VOID);
  const stream: ReadableStream<T> = new ReadableStream<T>({
    async pull(controller): Promise<void> {
      // Taking an item and giving it to the read are one step, so that no
      // cancellation can come between them.
      const deliver: Attempt<typeof VOID> = () => {
        if (!stream.locked) return VOID;
        const step = waits.takeNext();
        if (step?.done) controller.close();
        else if (step) controller.enqueue(step.value);
        return step && VOID;
      };
      if (filled.admits() && filled.tryFirst(deliver)) return;
      await filled.join(pull = new Wait(), deliver, "takes");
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
  const signal = options?.signal;
  const writes = new AbortController();
  const limits = { signal: writes.signal };
  let stopper: Abortable;
  const close = (reason?: unknown): void => {
    if (signal) unlisten(signal, stopper);
    queue.close(reason);
  };
  const fail = (reason: unknown): void =>
    close(reason ?? new DOMException("The stream was aborted", "AbortError"));
  return new WritableStream<T>({
    start(controller): void {
      stopper = {
        abort(reason): void {
          writes.abort(reason);
          controller.error(reason);
          fail(reason);
        },
      };
      const own = controller.signal;
      own?.addEventListener("abort", () => writes.abort(own.reason));
      if (signal?.aborted) stopper.abort(signal.reason);
      else if (signal) listen(signal, stopper);
    },
    write: (item) =>
      queue.enqueue(item, limits).catch((error: unknown) => {
        fail(error);
        throw error;
      }),
    close: () => close(),
    abort: fail,
  });
}
