// Runs a task for each input. One loop takes inputs and another gives results,
// so that a slow source holds back no result that is ready.

import { AsyncQueue } from "../../blocking/async_queue.ts";
import { listen, unlisten } from "../../wait/_abort.ts";
import type { TrackedInput } from "./_tracked_input.ts";

type Source = Iterator<unknown> | AsyncIterator<unknown>;

function ignore(): void {}

export interface Mapping {
  readonly run: (
    input: unknown,
    signal: AbortSignal,
    tracked?: TrackedInput,
  ) => Promise<unknown>;
  readonly track: (input: unknown) => TrackedInput | undefined;
  readonly open: () => Source;
  readonly isPoolClosed: () => boolean;
  readonly ordered: boolean;
  readonly window: number;
  readonly signal: AbortSignal | undefined;
}

/** The reason for stopping when the caller has left the loop. */
const LEFT = /* @__PURE__ */ Symbol();

export function mapInputs(mapping: Mapping): AsyncGenerator<unknown, void> {
  const stop = new AbortController();
  const results = resultsOf(mapping, stop);
  const leave = results.return.bind(results);
  // A generator would first wait for a `next` that is pending, maybe for ever.
  results.return = (value) => (stop.abort(LEFT), leave(value));
  return results;
}

async function* resultsOf(
  { run, track, open, isPoolClosed, ordered, window, signal }: Mapping,
  stop: AbortController,
): AsyncGenerator<unknown, void> {
  signal?.throwIfAborted();
  const source = open();
  const untilStopped = { signal: stop.signal };
  /** One item for each input that was taken and not yet given back. */
  const places = new AsyncQueue<null>({ capacity: window });
  const results = new AsyncQueue<
    [Promise<unknown>, (TrackedInput | undefined)?]
  >();
  /** The inputs whose results the caller has not had. */
  const undelivered = new Set<TrackedInput>();
  let state = "idle" as "idle" | "reading" | "ended";

  async function feed(): Promise<void> {
    const pending = new Set<Promise<void>>();
    try {
      // A failure closes `places`, so that no more inputs are taken.
      while (await places.whenWritable() && places.tryEnqueue(null)) {
        state = "reading";
        const step = await source.next();
        state = step.done ? "ended" : "idle";
        // A closed pool's refusal must not overtake the results that it owes.
        if (isPoolClosed()) await Promise.all(pending);
        if (step.done) break;
        const tracked = track(step.value);
        if (places.isClosed || tracked && stop.signal.aborted) {
          tracked?.decide(true);
          break;
        }
        const result = run(step.value, stop.signal, tracked);
        if (tracked) undelivered.add(tracked);
        if (ordered) results.tryEnqueue([result, tracked]);
        const settled = result.catch(() => places.close()).then(() => {
          if (!ordered) results.tryEnqueue([result, tracked]);
          pending.delete(settled);
        });
        pending.add(settled);
      }
    } catch (error) {
      state = "ended";
      const failure = Promise.reject(error);
      failure.catch(ignore);
      results.tryEnqueue([failure]);
    }
    await Promise.all(pending);
    results.close();
  }

  // Not in `finally`, which runs only if the caller comes back.
  const drop = (): void => undelivered.forEach((input) => input.decide(true));
  listen(stop.signal, { abort: drop });
  if (signal) listen(signal, stop);
  try {
    feed();
    for await (const [result, tracked] of results.consume(untilStopped)) {
      const value = await result;
      if (tracked) stop.signal.throwIfAborted();
      tracked?.decide(false);
      undelivered.delete(tracked!);
      yield value;
      places.tryDequeue();
    }
  } catch (error) {
    if (error !== LEFT) throw error;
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
