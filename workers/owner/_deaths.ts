// The errors for a worker that has gone.

import { textOf } from "../../wait/for_workers.ts";
import { WorkerDiedError } from "../worker_died_error.ts";

function errorOf(what: string, cause: unknown): WorkerDiedError {
  return new WorkerDiedError(`${what} (${textOf(cause)})`, { cause });
}

export function died(cause: unknown): WorkerDiedError {
  return errorOf("A worker died", cause);
}

export function couldNotStart(cause: unknown): WorkerDiedError {
  return errorOf("A worker could not start", cause);
}

export function poolStopped(cause: unknown): WorkerDiedError {
  return errorOf("The pool's workers were stopped", cause);
}

/** The cause, for a worker that the pool gives up. */
export function cancelIgnored(): Error {
  return new Error("it was stopped, as a cancelled task went on");
}
