// The calls that give one result.

import { checkWait, mustBe } from "../../internal/_check.ts";
import { keep } from "../../store/_cells.ts";
import type { Settle } from "../../wait/_wait.ts";
import { refuse } from "../../wait/_yield.ts";
import type { RunOptions } from "../types.ts";
import { Call } from "./_call.ts";
import type { Task } from "./_calls.ts";
import type { Supervisor } from "./_supervisor.ts";

/** Checks a call and copies its input, or throws and has had no effect. */
export function encodeTask(
  { calls }: Supervisor,
  name: string,
  input: unknown,
  options: RunOptions | undefined,
  isForOne: boolean,
): Task {
  if (typeof name !== "string") {
    throw mustBe("run", "the task's name", "a string", name);
  }
  checkWait(options);
  return calls.encode(name, input, isForOne);
}

function start(
  supervisor: Supervisor,
  task: Task,
  options: RunOptions | undefined,
  seat: number | undefined,
): Promise<unknown> {
  return new Promise((resolve: Settle, reject) => {
    const call = new Call(supervisor.calls, resolve, reject);
    call.seat = seat;
    if (options) call.limit(options);
    supervisor.submit(call, task);
  });
}

export function run(
  supervisor: Supervisor,
  name: string,
  input: unknown,
  options: RunOptions | undefined,
): Promise<unknown> {
  try {
    const task = encodeTask(supervisor, name, input, options, false);
    task.attachments?.detach();
    return start(supervisor, task, options, undefined);
  } catch (error) {
    return refuse(error);
  }
}

export function broadcast(
  supervisor: Supervisor,
  name: string,
  input: unknown,
  options: RunOptions | undefined,
): Promise<unknown[]> {
  try {
    const encoded = encodeTask(supervisor, name, input, options, true);
    if (encoded.attachments?.moved) {
      throw new TypeError(
        "Cannot broadcast: the input is marked by WorkerPool.transfer, and " +
          "what moves can go to only one worker",
      );
    }
    const task = { ...encoded, words: keep(encoded.words) as Int32Array };
    return Promise.all(
      supervisor.seatsInUse().map((seat) =>
        start(supervisor, task, options, seat)
      ),
    );
  } catch (error) {
    return refuse(error);
  }
}
