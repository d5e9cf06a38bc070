// All that `workers/` uses of this folder.

export { listen, prepareToAbort, unlisten } from "./_abort.ts";
export { addBlockedWork, removeBlockedWork } from "./_sleep.ts";
export { attemptOrWait, look } from "./_call.ts";
export { closedError, textOf } from "./_closed.ts";
export { Line, type Operation, type Waiter } from "./_line.ts";
export { SharedLine } from "./_shared_line.ts";
export { setStopTest } from "./_stopped.ts";
export { checkSyncWait, Deadline } from "./_sync.ts";
export { TimedLine } from "./_timed_line.ts";
export { timeoutError, Timer, WATCHDOG_MS, watchdogDelay } from "./_timer.ts";
export { afterTurn } from "./_turn.ts";
export { type Settle, Wait } from "./_wait.ts";
export { answer, heldAnswer, isTurnDue, refuse, settle } from "./_yield.ts";
