// `runSync`. A thread that blocks gets no events, timers or microtasks, so the call
// itself reads the answers, supervises the workers and runs the user's code.

import {
  checkSyncWait,
  Deadline,
  timeoutError,
} from "../../wait/for_workers.ts";
import type { AnyCallOptions } from "../types.ts";
import { begin, dropAtOnce, originOf, type Target } from "./_begin.ts";
import type { Receiver } from "./_call.ts";
import {
  type Obstacle,
  obstacleToOwnTasks,
  obstacleToQueuedTasks,
  obstacleToRunning,
} from "./_obstacles.ts";
import { addFrames, captureCallSite } from "./_stack.ts";
import { STANDSTILL_MS } from "./_standstill.ts";
import { CHECK_MS, type Supervisor } from "./_supervisor.ts";
import type { Task } from "./_task.ts";
import type { Scope } from "./_user_code.ts";

const PORT_EVENT: Obstacle = { need: "the event of a port", isCertain: true };
const WORKER_FUNCTION: Obstacle = {
  need: "the function that makes a worker",
  isCertain: true,
};

class BlockingReceiver implements Receiver {
  #outcome: "result" | "task error" | "rejection" = "rejection";
  #value: unknown = undefined;

  onResult(value: unknown): void {
    this.#outcome = "result";
    this.#value = value;
  }

  onTaskError(error: unknown): void {
    this.#outcome = "task error";
    this.#value = error;
  }

  onRejection(reason: unknown): void {
    this.#value = reason;
  }

  /** Returns the result of a settled call, or throws its error. */
  unwrap(): unknown {
    if (this.#outcome === "result") return this.#value;
    if (this.#outcome === "task error") {
      addFrames(this.#value, captureCallSite(runBlocking));
    }
    throw this.#value;
  }
}

/** What this thread would have to do before any worker could answer `task`. */
function obstacleTo(
  task: Task,
  { scheduler, seats, answers, isFilling }: Supervisor,
): Obstacle | undefined {
  const holder = seats.threads.find(({ number }) =>
    task.state !== "backlog" && scheduler.claims.isHeld(task.id, number)
  );
  if (holder && answers.awaitsPortOf(holder)) return PORT_EVENT;
  if (holder) return obstacleToRunning(holder);
  if (task.assignment) {
    const thread = seats.threadIn(task.assignment.seat);
    return thread && obstacleToOwnTasks(thread, scheduler);
  }
  if (isFilling && seats.seated.length === 0) return WORKER_FUNCTION;
  const obstacles = seats.seated.map((thread) =>
    obstacleToQueuedTasks(thread, scheduler)
  );
  if (obstacles.includes(undefined)) return undefined;
  return obstacles.find((obstacle) => !obstacle!.isCertain) ?? obstacles[0];
}

/** Aborts a blocking call that waits for its own thread. */
class DeadlockGuard {
  readonly #task: Task;
  readonly #supervisor: Supervisor;
  #lastCheck: number;
  #obstructedSince: number | undefined = undefined;

  constructor(task: Task, supervisor: Supervisor, time: number) {
    this.#task = task;
    this.#supervisor = supervisor;
    this.#lastCheck = time;
  }

  /** Call it right after the user's code, when each reply that can be sent has been. */
  check(time: number): void {
    if (time < this.#lastCheck + CHECK_MS) return;
    this.#lastCheck = time;
    const obstacle = obstacleTo(this.#task, this.#supervisor);
    if (obstacle === undefined) {
      this.#obstructedSince = undefined;
      return;
    }
    this.#obstructedSince ??= time;
    // Even a certain one must be seen twice, as a reply may be on its way.
    const patience = obstacle.isCertain ? 0 : STANDSTILL_MS;
    if (time - this.#obstructedSince <= patience) return;
    const text =
      "Cannot call runSync: each worker that could answer waits for " +
      `${obstacle.need}, which a blocked thread cannot give; use run`;
    this.#task.call.abort(new TypeError(text));
  }
}

/** Returns once the task's call is settled, and its callbacks have run. */
function block(
  supervisor: Supervisor,
  task: Task,
  scope: Scope | undefined,
  timeout: number,
): void {
  const { answers, clock, userCode } = supervisor;
  const { call } = task;
  const deadline = timeout === Infinity ? undefined : new Deadline(timeout);
  const hasNews = (): boolean => call.isSettled || userCode.hasJobsFor(scope);
  const attempt = (): true | undefined => {
    answers.collect();
    return hasNews() || undefined;
  };
  let guard: DeadlockGuard | undefined;
  for (;;) {
    const time = supervisor.checkIfDue();
    const nap = Math.min(deadline?.left() ?? Infinity, CHECK_MS);
    // Asked first, as `attempt` is not made while the listener waits ahead of it.
    if (!hasNews() && !answers.queue.filled.blockFor(attempt, nap)) {
      deadline?.spend(nap);
      clock.reach(time + nap);
    }
    if (nap <= 0) {
      // The jobs of other calls may have kept it from looking.
      answers.collect();
      call.abort(timeoutError(timeout));
    }
    userCode.runWhileBlocked(scope);
    if (call.isSettled) return;
    guard ??= new DeadlockGuard(task, supervisor, time);
    guard.check(clock.now());
  }
}

export function runBlocking<Result>(
  target: Target,
  name: string,
  input: unknown,
  givenOptions: AnyCallOptions,
): Result {
  const origin = originOf(target, input, givenOptions);
  try {
    const timeout = checkSyncWait("runSync", "run", givenOptions);
    // It keeps the timeout itself, as a timer would never fire.
    const options = origin && { callbacks: givenOptions!.callbacks };
    const request = {
      method: "runSync",
      name,
      input,
      options,
      origin,
    } as const;
    const receiver = new BlockingReceiver();
    const task = begin(target, request, receiver);
    block(target.supervisor, task, origin?.scope, timeout);
    const result = receiver.unwrap();
    origin?.input?.decide("delivered");
    return result as Result;
  } catch (error) {
    dropAtOnce(target, origin);
    throw error;
  }
}
