// The errors for a worker that has gone.

import { textOf } from "../../wait/for_workers.ts";
import { hideLoader } from "../protocol/mod.ts";
import { WorkerDiedError } from "../worker_died_error.ts";
import type { Starter } from "./_starter.ts";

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
  return errorOf(
    "A worker could not start",
    cause,
    starter.adviceOn(textOf(cause)),
  );
}

export function poolStopped(cause: unknown): WorkerDiedError {
  return errorOf("The pool's workers were stopped", cause);
}

/** The cause, for a worker that the pool gives up. */
export function cancelIgnored(): Error {
  return new Error("it was stopped, as a cancelled task went on");
}
