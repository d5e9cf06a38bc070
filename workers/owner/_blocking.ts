// A call that blocks its thread. That thread gets no events or timers, so the
// call reads the answers and supervises the workers itself.

import { checkSyncWait, Deadline } from "../../wait/_sync.ts";
import { timeoutError } from "../../wait/_timer.ts";
import { RESERVED, RETIRING, TASK } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { addCaller, Call } from "./_call.ts";
import type { Calls } from "./_calls.ts";
import type { Target } from "./_run.ts";
import { PATROL_MS } from "./_supervisor.ts";
import type { Thread } from "./_thread.ts";

class BlockingCall extends Call {
  override fail(error: unknown): void {
    addCaller(error, runBlocking);
    this.reject(error);
  }
}

/** What this thread would have to do before `thread` could answer `call`. */
function obstacleOn(calls: Calls, thread: Thread, call: Call): unknown {
  const held = calls.runningOn(thread).filter((it) => it !== call.reservation);
  const isRunning = held.includes(call);
  if (isRunning && thread.deferred.size > 0) return "the event of a port";
  const blocker = held.find(({ callbacks }) =>
    [...callbacks?.open ?? []].some(({ isSync }) => isSync)
  );
  if (blocker) return "a callback's promise";
  const reasons = held.map(({ waitsFor }) => waitsFor).filter(Boolean);
  // Such a worker takes nothing before all its tasks have ended.
  const mustDrain = thread.status.has(
    RETIRING | (call.reservation ? 0 : RESERVED),
  );
  const room = mustDrain ? 1 : thread.status.concurrency;
  return !isRunning && reasons.length >= room && reasons[0];
}

function obstacleOf(calls: Calls, call: Call): unknown {
  const { threads } = calls.seats;
  const holder = threads.find(({ number, seat }) =>
    seat === call.seat || calls.claims.isHeld(call.id, number)
  );
  const obstacles = (holder ? [holder] : threads).map((thread) =>
    obstacleOn(calls, thread, call)
  );
  return obstacles.every(Boolean) && obstacles[0];
}

function block(target: Target, call: Call, timeout: number): void {
  const { supervisor, supervisor: { calls, clock } } = target;
  const deadline = timeout === Infinity ? undefined : new Deadline(timeout);
  const attempt = (): true | undefined => {
    calls.answers.collect();
    return call.isSettled || undefined;
  };
  // An obstacle must last for two naps, as a reply may be on its way.
  let earlier: unknown;
  // `attempt` is not made while the wait for other calls' answers is ahead of it.
  while (!call.isSettled) {
    const time = supervisor.patrolIfDue();
    const nap = Math.min(deadline?.left() ?? Infinity, PATROL_MS);
    if (calls.answers.queue.filled.blockFor(attempt, nap)) return;
    deadline?.spend(nap);
    clock.reach(time + nap);
    if (nap <= 0) call.abort(timeoutError(timeout));
    const obstacle = nap === PATROL_MS && obstacleOf(calls, call);
    if (obstacle && earlier) {
      const text = "Cannot call runSync: each worker that could answer waits " +
        `for ${obstacle}, which a blocked thread cannot give; use run`;
      call.abort(new TypeError(text));
    }
    earlier = obstacle;
  }
}

export function runBlocking<R>(
  target: Target,
  name: string,
  input: unknown,
  options: AnyCallOptions,
): R {
  const tracked = target.track(input, options);
  let outcome: unknown;
  let isError = true;
  try {
    const timeout = checkSyncWait("runSync", "run", options);
    const task = target.encode(TASK, name, input, options);
    task.attachments?.detach();
    const call = new BlockingCall(
      target.supervisor.calls,
      (result) => (outcome = result, isError = false),
      (error) => outcome = error,
    );
    if (options) {
      call.configure({ callbacks: options.callbacks }, tracked, false);
    }
    target.submit(call, task);
    block(target, call, timeout);
  } finally {
    tracked?.decide(isError);
  }
  if (isError) throw outcome;
  return outcome as R;
}
