// All that `workers/` uses of this folder.

export { listen, unlisten } from "./_abort.ts";
export { call as attemptOrWait, look } from "./_call.ts";
export { closedError, textOf } from "./_closed.ts";
export { WATCHDOG_MS, watchdogDelay } from "./_event_count.ts";
export type { Operation, Waiter } from "./_line.ts";
export { SharedLine } from "./_shared_line.ts";
export { checkSyncWait, Deadline } from "./_sync.ts";
export { TimedLine } from "./_timed_line.ts";
export { timeoutError, Timer } from "./_timer.ts";
export { type Settle, Wait } from "./_wait.ts";
export { answer, heldAnswer, isTurnDue, refuse, settle } from "./_yield.ts";
