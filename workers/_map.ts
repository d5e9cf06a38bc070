// Runs a task for each input. One loop takes inputs and another gives results,
// so that a slow source holds back no result that is ready.

import { AsyncQueue } from "../blocking/async_queue.ts";
import { listen, unlisten } from "../wait/_abort.ts";

type Run = (input: unknown, signal: AbortSignal) => Promise<unknown>;
type Source = Iterator<unknown> | AsyncIterator<unknown>;

function ignore(): void {}

export async function* mapInputs(
  run: Run,
  open: () => Source,
  ordered: boolean,
  window: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<unknown, void> {
  signal?.throwIfAborted();
  const source = open();
  const stop = new AbortController();
  const untilStopped = { signal: stop.signal };
  /** One item for each input that was taken and not yet given back. */
  const places = new AsyncQueue<null>({ capacity: window });
  const results = new AsyncQueue<Promise<unknown>>();
  let state = "idle" as "idle" | "reading" | "ended";

  async function feed(): Promise<void> {
    let pending = 0;
    const onSettled = (result: Promise<unknown>): void => {
      if (!ordered) results.tryEnqueue(result);
      if (--pending === 0 && state === "ended") results.close();
    };
    try {
      // A failure closes `places`, so that no more inputs are taken.
      while (await places.whenWritable() && places.tryEnqueue(null)) {
        state = "reading";
        const step = await source.next();
        state = step.done ? "ended" : "idle";
        if (step.done || places.isClosed) break;
        const result = run(step.value, stop.signal);
        pending++;
        if (ordered) results.tryEnqueue(result);
        result.catch(() => places.close()).then(() => onSettled(result));
      }
    } catch (error) {
      state = "ended";
      const failure = Promise.reject(error);
      failure.catch(ignore);
      results.tryEnqueue(failure);
    }
    if (pending === 0 && state === "ended") results.close();
  }

  if (signal) listen(signal, stop);
  try {
    feed();
    for await (const result of results.consume(untilStopped)) {
      yield await result;
      places.tryDequeue();
    }
  } finally {
    if (signal) unlisten(signal, stop);
    places.close();
    stop.abort();
    // A generator that is reading closes only after that read, which may be never.
    if (state === "reading") {
      (async () => await source.return?.())().catch(ignore);
    } else if (state === "idle") await source.return?.();
  }
}
