// `map` and `mapSettled`. One loop takes inputs and another gives results, so that a
// slow source holds back no result that is ready.

import { AsyncQueue } from "../../blocking/for_workers.ts";
import {
  checkCallback,
  checkFlag,
  checkInteger,
  checkWaitOptions,
  MAX_CAPACITY,
  mustBe,
} from "../../internal/for_workers.ts";
import { listen, unlisten } from "../../wait/for_workers.ts";
import { discardValue } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { begin, originOf, type Target } from "./_begin.ts";
import { checkCallbacks } from "./_callbacks.ts";
import { addFrames, captureCallSite } from "./_stack.ts";
import type { TrackedInput } from "./_tracked_input.ts";
import { Scope } from "./_user_code.ts";

const WINDOW_PER_WORKER = 4;

/** The reason for stopping when the caller has left the loop. */
const LOOP_LEFT = /* @__PURE__ */ Symbol();

type Source = Iterator<unknown> | AsyncIterator<unknown>;
type MapMethod = "map" | "mapSettled";
type AnyMapOptions = NonNullable<AnyCallOptions> & {
  ordered?: boolean | undefined;
};

interface Outcome {
  readonly kind:
    | "result"
    | "task error"
    | "rejection"
    /** A failure of the source or a closed pool, which ends `mapSettled` too. */
    | "end";
  readonly value: unknown;
}

/** One input, from when it is taken until the caller has its outcome. */
interface Entry {
  /** Only `mapSettled` keeps it. */
  readonly input: unknown;
  readonly tracked: TrackedInput | undefined;
  readonly outcome: Promise<Outcome>;
}

function ignore(): void {}

class Mapping {
  readonly #target: Target;
  readonly #name: string;
  readonly #keepsGoing: boolean;
  readonly #isOrdered: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #stop = new AbortController();
  /** The options of each task. */
  readonly #options: AnyCallOptions;
  /** Made now, so that the user's code runs in the context of the call. */
  readonly #scope = new Scope();
  readonly #callSite = captureCallSite(mapInputs);
  /** One item for each input that is not yet given back. Closing it ends the feed. */
  readonly #places: AsyncQueue<null>;
  /** The entries in the order in which the caller is to get them. */
  readonly #output = new AsyncQueue<Entry>();
  readonly #undelivered = new Set<Entry>();
  #sourceState: "idle" | "reading" | "ended" = "idle";

  constructor(
    target: Target,
    method: MapMethod,
    name: string,
    options: AnyMapOptions,
  ) {
    checkWaitOptions(options);
    const { workers } = target.supervisor.settings;
    const { ordered = true, window = WINDOW_PER_WORKER * workers } = options;
    const { signal, callbacks, onDropped } = options;
    if (callbacks !== undefined) checkCallbacks(callbacks);
    checkCallback(method, "onDropped", onDropped);
    checkFlag(method, "ordered", ordered);
    checkInteger(method, "window", window, 1, MAX_CAPACITY);
    this.#target = target;
    this.#name = name;
    this.#keepsGoing = method === "mapSettled";
    this.#isOrdered = ordered;
    this.#signal = signal;
    this.#places = new AsyncQueue({ capacity: window });
    const timeout = this.#keepsGoing ? options.timeout : undefined;
    this.#options = {
      signal: this.#stop.signal,
      timeout,
      callbacks,
      onDropped,
    };
  }

  leave(): void {
    this.#stop.abort(LOOP_LEFT);
  }

  async *results(open: () => Source): AsyncGenerator<unknown, void> {
    const stop = this.#stop;
    this.#signal?.throwIfAborted();
    const source = open();
    // Not in `finally`, which runs only if the caller comes back.
    listen(stop.signal, { abort: () => this.#dropUndelivered() });
    if (this.#signal) listen(this.#signal, stop);
    let hasFailed = false;
    try {
      this.#feed(source);
      for await (const entry of this.#output.consume({ signal: stop.signal })) {
        const outcome = await entry.outcome;
        stop.signal.throwIfAborted();
        yield this.#deliver(entry, outcome);
        this.#places.tryDequeue();
      }
    } catch (error) {
      hasFailed = error !== LOOP_LEFT;
      if (hasFailed) throw error;
    } finally {
      if (this.#signal) unlisten(this.#signal, stop);
      stop.abort();
      // As in a `for` loop, a failure to close the source hides no earlier one.
      await this.#closeSource(source).catch((error) => {
        if (!hasFailed) throw error;
      });
    }
  }

  async #closeSource(source: Source): Promise<void> {
    if (this.#sourceState === "ended") return;
    const close = async (): Promise<unknown> => await source.return?.();
    // A generator that is reading closes only after that read, which may be never.
    if (this.#sourceState === "reading") close().catch(ignore);
    else await close();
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
    const places = this.#places;
    try {
      while (await places.whenWritable() && places.tryEnqueue(null)) {
        this.#sourceState = "reading";
        const step = await source.next();
        this.#sourceState = step.done ? "ended" : "idle";
        if (step.done) break;
        // A closed pool's refusal must not overtake the results that it owes.
        if (this.#target.supervisor.isClosed) await this.#whenAllSettled();
        this.#submit(step.value);
      }
    } catch (error) {
      this.#sourceState = "ended";
      // `mapSettled` owes an outcome for each input that it has taken.
      if (this.#keepsGoing) await this.#whenAllSettled();
      const outcome = Promise.resolve<Outcome>({ kind: "end", value: error });
      this.#output.tryEnqueue({
        input: undefined,
        tracked: undefined,
        outcome,
      });
    }
    await this.#whenAllSettled();
    this.#output.close();
  }

  #submit(input: unknown): void {
    const target = this.#target;
    const options = this.#options;
    const origin = originOf(target, input, options, this.#scope);
    if (this.#places.isClosed) return origin?.input?.decide("dropped");
    const settle = this.#addEntry(input, origin?.input);
    try {
      begin(
        target,
        { method: "run", name: this.#name, input, options, origin },
        {
          onResult: (value) => settle({ kind: "result", value }),
          onTaskError: (value) => settle({ kind: "task error", value }),
          onRejection: (value) => settle({ kind: "rejection", value }),
        },
      );
    } catch (value) {
      settle({ kind: target.supervisor.isClosed ? "end" : "rejection", value });
    }
  }

  /** Returns what gives the entry its outcome. */
  #addEntry(
    input: unknown,
    tracked: TrackedInput | undefined,
  ): (outcome: Outcome) => void {
    let resolve!: (outcome: Outcome) => void;
    const entry: Entry = {
      input: this.#keepsGoing ? input : undefined,
      tracked,
      outcome: new Promise((onOutcome) => {
        resolve = onOutcome;
      }),
    };
    this.#undelivered.add(entry);
    if (this.#isOrdered) this.#output.tryEnqueue(entry);
    return (outcome) => {
      resolve(outcome);
      if (this.#endsLoop(outcome.kind)) this.#places.close();
      if (!this.#isOrdered) this.#output.tryEnqueue(entry);
    };
  }

  #whenAllSettled(): Promise<unknown> {
    return Promise.all([...this.#undelivered].map(({ outcome }) => outcome));
  }

  #dropUndelivered(): void {
    this.#places.close();
    for (const { tracked, outcome } of this.#undelivered) {
      tracked?.decide("dropped");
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
