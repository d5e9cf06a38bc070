// `map` and `mapSettled`. One loop takes inputs and another gives results, so that a
// slow source holds back no result that is ready.

import {
  enqueue,
  LocalCore,
  QueueIterator,
} from "../../blocking/for_workers.ts";
import {
  checkCallback,
  checkFlag,
  checkInteger,
  checkWaitOptions,
  MAX_CAPACITY,
  mustBe,
} from "../../internal/for_workers.ts";
import { listen, prepareToAbort, unlisten } from "../../wait/for_workers.ts";
import { discardValue } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { begin, originOf, type Target } from "./_begin.ts";
import { checkCallbacks } from "./_callbacks.ts";
import { isStartFailure } from "./_deaths.ts";
import { type AnyIterator, type Source, sourceOf } from "./_map_sources.ts";
import { addFrames, captureCallSite } from "./_stack.ts";
import type { Task } from "./_task.ts";
import type { TrackedInput } from "./_tracked_input.ts";
import { Scope } from "./_user_code.ts";

const WINDOW_PER_WORKER = 4;

/** The reason for stopping when the caller has left the loop. */
const LOOP_LEFT = /* @__PURE__ */ Symbol();

type MapMethod = "map" | "mapSettled";
type AnyMapOptions = NonNullable<AnyCallOptions> & {
  ordered?: boolean | undefined;
};

interface Outcome {
  readonly kind:
    | "result"
    | "task error"
    | "rejection"
    /** A failure of the source or of the pool, which ends `mapSettled` too. */
    | "end";
  readonly value: unknown;
}

/** One input, from when it is taken until the caller has its outcome. */
interface Entry {
  /** Only `mapSettled` keeps it. */
  readonly input: unknown;
  readonly tracked: TrackedInput | undefined;
  readonly outcome: Promise<Outcome>;
  /** Set if it must start before it is cancelled. */
  task?: Task;
}

class Mapping {
  readonly #target: Target;
  readonly #name: string;
  readonly #keepsGoing: boolean;
  readonly #isOrdered: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #readsAhead: boolean;
  /** Aborts when the loop is over. */
  readonly #stop = new AbortController();
  /** Aborts when no more inputs are to be taken, which may be sooner. */
  readonly #intake = new AbortController();
  /** The options of each task, but for its signal. */
  readonly #options: NonNullable<AnyCallOptions>;
  /** Made now, so that the user's code runs in the context of the call. */
  readonly #scope = new Scope();
  readonly #callSite = captureCallSite(mapInputs);
  // The insides of two `AsyncQueue`s, as that class would bundle its streams too.
  /** One item for each input that is not yet given back. */
  readonly #places: LocalCore<null>;
  /** The entries in the order in which the caller is to get them. */
  readonly #output = new LocalCore<Entry>(Infinity, {});
  readonly #undelivered = new Set<Entry>();

  constructor(
    target: Target,
    method: MapMethod,
    name: string,
    options: AnyMapOptions,
  ) {
    checkWaitOptions(options);
    const { workers } = target.supervisor.settings;
    const { ordered = true, window = WINDOW_PER_WORKER * workers } = options;
    const { signal, timeout, callbacks, onDropped } = options;
    if (callbacks !== undefined) checkCallbacks(callbacks);
    checkCallback(method, "onDropped", onDropped);
    checkFlag(method, "ordered", ordered);
    checkInteger(method, "window", window, 1, MAX_CAPACITY);
    this.#target = target;
    this.#name = name;
    this.#keepsGoing = method === "mapSettled";
    this.#isOrdered = ordered;
    this.#signal = signal;
    this.#places = new LocalCore(window, {});
    this.#readsAhead = options.window !== undefined;
    this.#options = { timeout, callbacks, onDropped };
  }

  leave(): void {
    this.#stop.abort(LOOP_LEFT);
  }

  async *results(open: () => AnyIterator): AsyncGenerator<unknown, void> {
    const stop = this.#stop;
    this.#signal?.throwIfAborted();
    const source = this.#sourceOf(open());
    const onSignal = {
      beforeAbort: (): void => prepareToAbort(stop.signal),
      abort: (reason: unknown): void => stop.abort(reason),
    };
    // Not in `finally`, which runs only if the caller comes back.
    listen(stop.signal, { abort: (reason) => this.#dropUndelivered(reason) });
    if (this.#signal) listen(this.#signal, onSignal);
    let hasFailed = false;
    try {
      this.#feed(source);
      const output = this.#output;
      const limits = { signal: stop.signal };
      for await (
        const entry of new QueueIterator(output, output.takeNext, limits)
      ) {
        const outcome = await entry.outcome;
        stop.signal.throwIfAborted();
        yield this.#deliver(entry, outcome);
        this.#places.take();
      }
    } catch (error) {
      hasFailed = error !== LOOP_LEFT;
      if (hasFailed) throw error;
    } finally {
      if (this.#signal) unlisten(this.#signal, onSignal);
      stop.abort();
      // As in a `for` loop, a failure to close the source hides no earlier one.
      await source.close().catch((error) => {
        if (!hasFailed) throw error;
      });
    }
  }

  #sourceOf(iterator: AnyIterator): Source {
    const source = sourceOf(iterator, {
      target: this.#target,
      signal: this.#intake.signal,
      readsAhead: this.#readsAhead,
      submit: (input) => this.#submit(input, source),
      drop: (input) => this.#drop(input),
    });
    return source;
  }

  /** Returns what the caller gets for an entry, or throws what ends the loop. */
  #deliver(entry: Entry, { kind, value }: Outcome): unknown {
    const { input, tracked } = entry;
    this.#undelivered.delete(entry);
    tracked?.decide(kind === "result" ? "delivered" : "dropped");
    if (kind === "result") {
      return this.#keepsGoing ? { input, status: "fulfilled", value } : value;
    }
    if (kind === "task error") addFrames(value, this.#callSite);
    if (this.#endsLoop(kind)) throw value;
    return { input, status: "rejected", reason: value };
  }

  #endsLoop(kind: Outcome["kind"]): boolean {
    return kind === "end" || kind !== "result" && !this.#keepsGoing;
  }

  async #feed(source: Source): Promise<void> {
    const limits = { signal: this.#intake.signal };
    try {
      do {
        await enqueue(this.#places, null, limits);
        limits.signal.throwIfAborted();
      } while (await source.submitNext());
    } catch (error) {
      // `mapSettled` owes an outcome for each input, and a closed pool for each task.
      const isOwing = this.#keepsGoing || this.#target.supervisor.isClosed;
      if (isOwing) await this.#whenAllSettled();
      const outcome = Promise.resolve<Outcome>({ kind: "end", value: error });
      this.#output.put({
        input: undefined,
        tracked: undefined,
        outcome,
      });
    }
    await this.#whenAllSettled();
    this.#output.close(undefined);
  }

  #drop(input: unknown): void {
    const origin = originOf(this.#target, input, this.#options, this.#scope);
    origin?.input?.decide("dropped");
  }

  /** Throws what ends the feed, if the input has come too late. */
  #submit(input: unknown, { owesStarts }: Source): void {
    const target = this.#target;
    try {
      this.#intake.signal.throwIfAborted();
      target.checkOpen();
    } catch (error) {
      this.#drop(input);
      throw error;
    }
    const signal = owesStarts ? undefined : this.#stop.signal;
    const options = { ...this.#options, signal };
    const origin = originOf(target, input, options, this.#scope);
    const { entry, settle } = this.#addEntry(input, origin?.input);
    try {
      const task = begin(
        target,
        { method: "run", name: this.#name, input, options, origin },
        {
          onResult: (value) => settle({ kind: "result", value }),
          onTaskError: (value) => settle({ kind: "task error", value }),
          onRejection: (value) => settle({ kind: "rejection", value }),
        },
      );
      if (owesStarts) entry.task = task;
    } catch (value) {
      settle({ kind: "rejection", value });
    }
  }

  /** `settle` gives the entry its outcome. */
  #addEntry(
    input: unknown,
    tracked: TrackedInput | undefined,
  ): { entry: Entry; settle: (outcome: Outcome) => void } {
    let resolve!: (outcome: Outcome) => void;
    const entry: Entry = {
      input: this.#keepsGoing ? input : undefined,
      tracked,
      outcome: new Promise((onOutcome) => {
        resolve = onOutcome;
      }),
    };
    this.#undelivered.add(entry);
    if (this.#isOrdered) this.#output.put(entry);
    const settle = (outcome: Outcome): void => {
      const { kind, value } = outcome;
      resolve(outcome);
      if (!this.#isOrdered) this.#output.put(entry);
      const isLast = this.#endsLoop(kind) || isStartFailure(value);
      if (isLast) this.#intake.abort(value);
    };
    return { entry, settle };
  }

  #whenAllSettled(): Promise<unknown> {
    return Promise.all([...this.#undelivered].map(({ outcome }) => outcome));
  }

  #dropUndelivered(reason: unknown): void {
    const { scheduler } = this.#target.supervisor;
    this.#intake.abort(reason);
    for (const { tracked, outcome, task } of this.#undelivered) {
      tracked?.decide("dropped");
      if (task) scheduler.abortOnceStarted(task, reason);
      outcome.then(({ kind, value }) => {
        if (kind === "result" || kind === "task error") discardValue(value);
      });
    }
  }
}

/** Checks the arguments at the call. The first input is taken at the first `next`. */
export function mapInputs<Item>(
  target: Target,
  method: MapMethod,
  name: string,
  inputs: unknown,
  options: AnyMapOptions,
): AsyncIterableIterator<Item> {
  const mapping = new Mapping(target, method, name, options);
  const object = Object(inputs);
  const open: unknown = object[Symbol.asyncIterator] ?? object[Symbol.iterator];
  if (typeof open !== "function") {
    throw mustBe(method, "inputs", "an iterable", inputs);
  }
  const results = mapping.results(() => open.call(inputs));
  const finish = results.return.bind(results);
  // A generator would first wait for a `next` that is pending, maybe for ever.
  results.return = (value) => {
    mapping.leave();
    return finish(value);
  };
  return results as AsyncIterableIterator<Item>;
}
