// One sleep of a blocking wait. A thread that blocks gets no timer or event, so what it
// has to go on doing meanwhile is done between its sleeps.

import { throwIfThreadStopped } from "./_stopped.ts";
import { Deadline } from "./_sync.ts";
import { WATCHDOG_MS } from "./_timer.ts";

const WORK_PERIOD_MS = 50;

const steps = /* @__PURE__ */ new Set<() => void>();
/** It outlives a wait, as a thread may block many times for a moment each. */
let period: Deadline | undefined;

/** Has a thread that blocks call `step` now and then. It must run no user code. */
export function addBlockedWork(step: () => void): void {
  steps.add(step);
}

export function removeBlockedWork(step: () => void): void {
  steps.delete(step);
}

/**
 * Sleeps for at most `ms`, and often less. `sleep` returns whether it was woken early.
 * The time is counted against `deadline`, whatever the clock says of it.
 */
export function sleepOnce(
  sleep: (ms: number) => boolean | void,
  ms: number,
  deadline: Deadline | undefined,
): void {
  period = steps.size > 0 ? period ?? new Deadline(WORK_PERIOD_MS) : undefined;
  const nap = Math.max(Math.min(ms, period?.left() ?? WATCHDOG_MS), 0);
  if (!sleep(nap)) {
    deadline?.spend(nap);
    period?.spend(nap);
  }
  throwIfThreadStopped();
  if (period === undefined || period.left() > 0) return;
  period = undefined;
  for (const step of steps) step();
}
