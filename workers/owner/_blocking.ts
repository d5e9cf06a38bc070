// A call that blocks its thread. That thread gets no events or timers, so the
// call reads the answers and supervises the workers itself.

import type { SyncWaitOptions } from "../../internal/types.ts";
import { checkSyncWait, Deadline } from "../../wait/_sync.ts";
import { timeoutError } from "../../wait/_timer.ts";
import { addCaller, Call } from "./_call.ts";
import { encodeTask } from "./_run.ts";
import { PATROL_MS, type Supervisor } from "./_supervisor.ts";

class BlockingCall extends Call {
  override fail(error: unknown): void {
    addCaller(error, runBlocking);
    this.reject(error);
  }
}

export function runBlocking(
  supervisor: Supervisor,
  name: string,
  input: unknown,
  options: SyncWaitOptions | undefined,
): unknown {
  const timeout = checkSyncWait("runSync", "run", options);
  const { calls, clock } = supervisor;
  const task = encodeTask(supervisor, name, input, undefined, false);
  task.attachments?.detach();
  let outcome: unknown;
  let isError = false;
  const call = new BlockingCall(
    calls,
    (result) => outcome = result,
    (error) => (outcome = error, isError = true),
  );
  supervisor.submit(call, task);
  const deadline = timeout === Infinity ? undefined : new Deadline(timeout);
  const attempt = (): true | undefined => {
    calls.collect();
    return call.isSettled || undefined;
  };
  for (;;) {
    const time = supervisor.patrolIfDue();
    const nap = Math.min(deadline?.left() ?? Infinity, PATROL_MS);
    if (calls.answers.filled.blockFor(attempt, nap)) break;
    deadline?.spend(nap);
    clock.reach(time + nap);
    if (nap <= 0) call.abort(timeoutError(timeout));
  }
  if (isError) throw outcome;
  return outcome;
}
