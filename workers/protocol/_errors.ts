// The errors that both sides have to make.

import { show } from "../../internal/for_workers.ts";

/** An error always travels, but a getter may have thrown something that cannot. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(show(thrown));
}

/** `what` names a value whose message could not be read. */
export function lostPart(what: string): TypeError {
  return new TypeError(`Cannot read ${what}: its port lost a part`);
}

export function noSuchCallback(name: string, known: string[]): TypeError {
  const hint = known.length > 0
    ? `the callbacks are ${known.join(", ")}`
    : "the call has none";
  return new TypeError(
    `Cannot call ${show(name)}: there is no such callback; ${hint}`,
  );
}
