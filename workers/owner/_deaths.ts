// The errors for a worker or a pool that has gone.

import { closedError, textOf } from "../../wait/for_workers.ts";
import { hideLoader } from "../protocol/mod.ts";
import { WorkerDiedError } from "../worker_died_error.ts";
import type { Starter } from "./_starter.ts";

const startFailures = /* @__PURE__ */ new WeakSet<object>();

function errorOf(
  what: string,
  cause: unknown,
  advice: string = "",
): WorkerDiedError {
  hideLoader(cause);
  return new WorkerDiedError(`${what} (${textOf(cause)})${advice}`, { cause });
}

export function died(cause: unknown): WorkerDiedError {
  return errorOf("A worker died", cause);
}

export function couldNotStart(
  cause: unknown,
  starter: Starter,
): WorkerDiedError {
  const advice = starter.adviceOn(textOf(cause));
  const error = errorOf("A worker could not start", cause, advice);
  startFailures.add(error);
  return error;
}

export function isStartFailure(error: unknown): boolean {
  return startFailures.has(error as object);
}

export function poolClosed(): Error {
  return closedError("begin a call: the pool is closed", undefined);
}

export function poolStopped(cause: unknown): WorkerDiedError {
  return errorOf("The pool's workers were stopped", cause);
}

/** The cause, for a worker that the pool gives up. */
export function cancelIgnored(): Error {
  return new Error("it was stopped, as a cancelled task went on");
}
