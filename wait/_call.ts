// The way in for every asynchronous call. It keeps the four rules of waiting in
// docs/basics.md, with `_line.ts` for the order and `_yield.ts` for the turns.

import { checkWait } from "../internal/_check.ts";
import type { WaitOptions } from "../internal/types.ts";
import {
  type Attempt,
  type Line,
  type Operation,
  type Outcome,
  outcomeOf,
} from "./_line.ts";
import { newWait } from "./_new_wait.ts";
import type { Wait } from "./_wait.ts";
import { answer, isSettling, refuse } from "./_yield.ts";

/**
 * Does `operation` now if it can, and else waits in its line. In that case
 * `onWait` gets the wait, to be able to end it.
 */
export function attemptOrWait<R>(
  operation: Operation<R>,
  options?: WaitOptions,
  onWait?: (wait: Wait<R>) => void,
): Promise<Outcome<R>> {
  try {
    checkWait(options);
    const { line, attempt } = operation;
    const isNext = line.serveAll();
    const isBehind = isSettling();
    const result = isNext ? line.tryFirst(attempt) : undefined;
    if (result !== undefined) return answer(outcomeOf(result), isBehind);
    const wait = newWait<R>(options);
    onWait?.(wait);
    return wait.start([operation]);
  } catch (error) {
    return refuse(error);
  }
}

/** A call that changes nothing, and only waits for `attempt` to give an answer. */
export function look<R>(
  line: Line,
  attempt: Attempt<R>,
  options: WaitOptions | undefined,
): Promise<Outcome<R>> {
  return attemptOrWait({ line, role: "looks", attempt }, options);
}
