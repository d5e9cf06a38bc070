// The calls that give one result, and what all kinds of call begin with.

import { closedError } from "../../blocking/_closed.ts";
import { checkWait, mustBe } from "../../internal/_check.ts";
import { keep } from "../../store/_cells.ts";
import type { Settle } from "../../wait/_wait.ts";
import { refuse } from "../../wait/_yield.ts";
import { TASK } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { Call } from "./_call.ts";
import { checkCallbacks } from "./_callbacks.ts";
import type { Task } from "./_calls.ts";
import { TrackedInput } from "./_tracked_input.ts";
import type { Supervisor } from "./_supervisor.ts";

/** Where calls go: to any worker of a pool, or to one that is reserved. */
export class Target {
  readonly supervisor: Supervisor;

  constructor(supervisor: Supervisor) {
    this.supervisor = supervisor;
  }

  /** Whether the worker is known at the call. */
  get isOneWorker(): boolean {
    return false;
  }

  /** Throws if it takes no more calls. */
  checkOpen(): void {
    if (!this.supervisor.calls.isClosed) return;
    throw closedError("run: the pool is closed", undefined);
  }

  submit(call: Call, task: Task): void {
    this.supervisor.submit(call, task);
  }

  track(input: unknown, options: AnyCallOptions): TrackedInput | undefined {
    return options?.onDropped === undefined
      ? undefined
      : TrackedInput.of(input, options, (error) =>
        this.supervisor.report(error));
  }

  /** Checks a call and copies its input, or throws and has had no effect. */
  encode(
    kind: number,
    name: string,
    input: unknown,
    options: AnyCallOptions,
    isForOne: boolean = this.isOneWorker,
  ): Task {
    if (typeof name !== "string") {
      throw mustBe("run", "the task's name", "a string", name);
    }
    checkWait(options);
    if (options?.callbacks !== undefined) checkCallbacks(options.callbacks);
    const task = this.supervisor.calls.encode(kind, name, input, isForOne);
    this.checkOpen();
    return isForOne ? kept(task) : task;
  }
}

/** A task that outlives the encoding of the next. */
export function kept(task: Task): Task {
  return { ...task, words: keep(task.words) as Int32Array };
}

function start(
  target: Target,
  task: Task,
  options: AnyCallOptions,
  tracked: TrackedInput | undefined,
  seat?: number,
): Promise<unknown> {
  return new Promise((resolve: Settle, reject) => {
    const call = new Call(target.supervisor.calls, resolve, reject);
    call.seat = seat;
    if (options) call.configure(options, tracked);
    target.submit(call, task);
  });
}

/** Takes `tracked` from a caller that gives the verdict on it. */
export function runTracked(
  target: Target,
  name: string,
  input: unknown,
  options: AnyCallOptions,
  tracked: TrackedInput | undefined,
): Promise<unknown> {
  try {
    const task = target.encode(TASK, name, input, options);
    task.attachments?.detach();
    return start(target, task, options, tracked);
  } catch (error) {
    return refuse(error);
  }
}

function broadcastTracked(
  ...[target, name, input, options, tracked]: Parameters<typeof runTracked>
): Promise<unknown[]> {
  const task = target.encode(TASK, name, input, options, true);
  if (task.attachments?.moved) {
    throw new TypeError(
      "Cannot broadcast: the input is marked by WorkerPool.transfer, and " +
        "what moves can go to only one worker",
    );
  }
  const seats = target.supervisor.seatsInUse();
  return Promise.all(
    seats.map((at) => start(target, task, options, tracked, at)),
  );
}

export function run<R>(
  target: Target,
  name: string,
  input: unknown,
  options: AnyCallOptions,
  isBroadcast: boolean = false,
): Promise<R> {
  let tracked: TrackedInput | undefined;
  let result: Promise<unknown>;
  try {
    tracked = target.track(input, options);
    const begin = isBroadcast ? broadcastTracked : runTracked;
    result = begin(target, name, input, options, tracked);
  } catch (error) {
    result = refuse(error);
  }
  return (tracked?.follow(result) ?? result) as Promise<R>;
}
