// Runs the tasks that a worker has claimed, and sends their outcomes.
//
// Invariant: each task that it is given goes through `#sendOutcome` exactly once.

import { isPromise, orUndefined } from "../../internal/for_workers.ts";
import {
  asError,
  type Body,
  discardValue,
  ENDED,
  type OutcomeKind,
  type TaskKind,
} from "../protocol/mod.ts";
import type { TaskFunction } from "../types.ts";
import { Context, type ContextHost } from "./_context.ts";
import { type GeneratorHost, isIterator, sendItems } from "./_generator.ts";
import type { Load } from "./_load.ts";
import type { TaskTable } from "./_tasks.ts";

/** What a task needs of its worker. */
export type RunnerHost = ContextHost & GeneratorHost;

/** The error for a result that cannot travel. */
function explain(refusal: unknown, result: unknown): Error {
  const isGenerator = orUndefined(() => isIterator(result));
  if (!isGenerator) return asError(refusal);
  return new TypeError(
    "Cannot give one result: the task is a generator; use stream",
  );
}

export class Runner {
  readonly #host: RunnerHost;
  readonly #table: TaskTable;
  readonly #load: Load;

  constructor(host: RunnerHost, table: TaskTable, load: Load) {
    this.#host = host;
    this.#table = table;
    this.#load = load;
  }

  /** Starts a task that counts as running. `body` is an error if it could not be read. */
  run(id: number, kind: TaskKind, body: Body | Error): void {
    const host = this.#host;
    const context = new Context(host, id);
    if (body instanceof Error) return this.#finish(context, "failure", body);
    const { name, value: input } = body;
    let outcome: OutcomeKind = "result";
    let result: unknown;
    host.status.current = id;
    try {
      result = this.#find(name!, input)(input, context);
      if (kind === "stream") result = sendItems(result, context, host);
      if (isPromise(result)) {
        Promise.resolve(result).then(
          (value) => this.#finish(context, "result", value),
          (error) => this.#finish(context, "failure", error),
        );
        return;
      }
    } catch (error) {
      outcome = "failure";
      result = error;
    } finally {
      host.status.current = 0;
    }
    this.#finish(context, outcome, result);
  }

  /** Ends a claimed task that has run no code. */
  giveBack(id: number): void {
    this.#load.publishIdleness();
    this.#sendOutcome(this.#encodeOutcome(id, "no result", undefined));
  }

  /** Throws for an unknown name, as no code then gets the input. */
  #find(name: string, input: unknown): TaskFunction {
    try {
      return this.#table.get(name);
    } catch (error) {
      discardValue(input);
      throw error;
    }
  }

  #finish(context: Context, kind: OutcomeKind, value: unknown): void {
    context.end();
    // On Deno, code can go on after `process.exit`.
    if (this.#host.status.has(ENDED)) return;
    // Encoded first, as a getter in the value is still the task's code.
    const words = this.#encodeOutcome(context.id, kind, value);
    this.#load.addRunning(-1);
    this.#sendOutcome(words);
  }

  #encodeOutcome(id: number, kind: OutcomeKind, value: unknown): Int32Array {
    const label = "the task's result";
    try {
      return this.#host.link.outbox.encode(kind, id, {
        name: undefined,
        value,
        label,
      });
    } catch (refusal) {
      return this.#encodeOutcome(id, "failure", explain(refusal, value));
    }
  }

  /** The counts come first, so that a caller with its result finds the worker free. */
  #sendOutcome(outcome: Int32Array): void {
    this.#host.status.countFinished();
    this.#load.noteOutcome(this.#host.link.outbox.send(outcome));
  }
}
