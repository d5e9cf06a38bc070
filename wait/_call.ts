// The way in for every asynchronous call. Four rules hold for them all:
//
// 1. A call that can go ahead does so before it returns. Only its promise may
//    settle later. A call that rejects has had no effect.
// 2. The waiters of a line are served, and settle, in call order. A later
//    synchronous call queues behind them.
// 3. No loop of awaited calls starves timers and I/O.
// 4. Fake timers, a frozen clock or a missing global never hang a call that
//    need not wait.

import { checkWait } from "../internal/_check.ts";
import type { WaitOptions } from "../internal/types.ts";
import {
  type Attempt,
  type Line,
  type Operation,
  type Outcome,
  outcomeOf,
} from "./_line.ts";
import type { Wait } from "./_wait.ts";
import { newWait } from "./_workerd.ts";
import { answer, isSettling, refuse } from "./_yield.ts";

/**
 * Does `operation` now if it can, and else waits in its line. In that case
 * `onWait` gets the wait, to be able to end it.
 */
export function call<R>(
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
  return call({ line, role: "looks", attempt }, options);
}
