import { attemptOrWait } from "../wait/_call.ts";
import { VOID, type Waiter } from "../wait/_line.ts";
import type { Core } from "./_core.ts";
import { Pipe } from "./_pipe.ts";

function override(stream: object, key: PropertyKey, value: unknown): void {
  const property = { value, writable: true, configurable: true };
  Object.defineProperty(stream, key, property);
}

export function readableStream<T>(core: Core<T>): ReadableStream<T> {
  let controller!: ReadableStreamDefaultController<T>;
  let pull: Waiter | undefined;
  let isCancelled = false;
  const endPull = (): void => pull?.resolve(VOID);
  // Taking an item and giving it to the read are one step, so that no
  // cancellation can come between them.
  const deliver = core.taking<typeof VOID>(() => {
    if (!stream.locked) return VOID;
    const step = core.takeNext();
    if (step?.done) controller.close();
    else if (step) controller.enqueue(step.value);
    return step && VOID;
  });
  const stream: ReadableStream<T> = new ReadableStream<T>({
    start(given): void {
      controller = given;
    },
    pull: () =>
      attemptOrWait(deliver, undefined, (wait) => {
        pull = wait;
      }),
    cancel(): void {
      isCancelled = true;
      endPull();
    },
  }, { highWaterMark: 0 });

  // A pull can outlive its reader, and would then read ahead for the next one.
  const lockers = ["getReader", "values", "pipeTo", "tee"];
  for (const key of [...lockers, Symbol.asyncIterator]) {
    const lock: unknown = Reflect.get(stream, key);
    if (typeof lock !== "function") continue;
    override(stream, key, (...args: unknown[]): unknown => {
      if (!stream.locked) endPull();
      return lock.apply(stream, args);
    });
  }

  const runtimePipeTo = stream.pipeTo;
  const pipeTo: typeof runtimePipeTo = async (sink, options) => {
    // The runtime knows what to do with a stream that is over, or a wrong argument.
    const isOpen = !isCancelled && controller.desiredSize !== null &&
      !core.isCompleted;
    if (!isOpen || stream.locked || sink?.locked !== false) {
      return runtimePipeTo(sink, options);
    }
    const reader = stream.getReader();
    const source = {
      close: (): void => controller.close(),
      error: (reason: unknown): void => controller.error(reason),
      cancel: (reason: unknown): Promise<void> => reader.cancel(reason),
    };
    try {
      await new Pipe(core, source, sink, options ?? {}).run();
    } finally {
      reader.releaseLock();
    }
  };
  const pipeThrough: typeof stream.pipeThrough = (pair, options) => {
    if (stream.locked || pair?.writable?.locked !== false) {
      return ReadableStream.prototype.pipeThrough.call(
        stream,
        pair,
        options,
      ) as typeof pair.readable;
    }
    // A failure reaches the reader through the pair.
    pipeTo(pair.writable, options).catch(() => {});
    return pair.readable;
  };
  override(stream, "pipeTo", pipeTo);
  override(stream, "pipeThrough", pipeThrough);
  return stream;
}
