// The calls that give a promise: `run` and `broadcast`.

import { refuse, type Settle } from "../../wait/for_workers.ts";
import { discardValue } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import {
  begin,
  type CallRequest,
  type Origin,
  originOf,
  PreparedCall,
  type Target,
} from "./_begin.ts";
import type { Receiver } from "./_call.ts";
import { rejectWithCallerFrames } from "./_stack.ts";
import type { TrackedInput } from "./_tracked_input.ts";

/** Settles a promise, and gives the verdict on the input before its caller resumes. */
class PromiseReceiver implements Receiver {
  readonly promise: Promise<unknown>;
  readonly #input: TrackedInput | undefined;
  #resolve!: Settle;
  #reject!: Settle;

  constructor(input: TrackedInput | undefined) {
    this.#input = input;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  onResult(value: unknown): void {
    this.#input?.decide("delivered");
    this.#resolve(value);
  }

  onTaskError(error: unknown): void {
    this.#input?.decide("dropped");
    this.#resolve(rejectWithCallerFrames(error));
  }

  onRejection(reason: unknown): void {
    this.#input?.decide("dropped");
    // A microtask later, as `onDropped` is added only when the task has been ended.
    if (this.#input) this.#resolve(Promise.reject(reason));
    else this.#reject(reason);
  }
}

/** Gives `receiver` the results of all workers, or the first failure. */
function beginBroadcast(
  target: Target,
  request: CallRequest,
  receiver: Receiver,
): void {
  const prepared = new PreparedCall(target, request);
  const seats = target.supervisor.seatsInUse();
  const results: unknown[] = [];
  let missing = seats.length;
  let hasFailed = false;

  function failOnce(fail: () => void): void {
    if (hasFailed) return;
    hasFailed = true;
    results.forEach(discardValue);
    fail();
  }

  function receiverAt(index: number): Receiver {
    return {
      onResult(value): void {
        if (hasFailed) return discardValue(value);
        results[index] = value;
        missing--;
        if (missing === 0) receiver.onResult(results);
      },
      onTaskError(error): void {
        if (hasFailed) return discardValue(error);
        failOnce(() => receiver.onTaskError(error));
      },
      onRejection: (reason) => failOnce(() => receiver.onRejection(reason)),
    };
  }

  if (missing === 0) {
    prepared.attachments?.discard();
    receiver.onResult(results);
  }
  // All are opened first, so that the input is in use until the last has ended.
  const calls = seats.map((_, index) => prepared.open(receiverAt(index)));
  for (const [index, call] of calls.entries()) {
    const assignment = { seat: seats[index]!, isReserved: false };
    if (!call.isSettled) prepared.submit(call, assignment);
  }
}

export function run<Result>(
  target: Target,
  method: "run" | "broadcast",
  name: string,
  input: unknown,
  options: AnyCallOptions,
): Promise<Result> {
  let origin: Origin | undefined;
  try {
    origin = originOf(target, input, options);
    const receiver = new PromiseReceiver(origin?.input);
    const request = { method, name, input, options, origin };
    if (method === "broadcast") beginBroadcast(target, request, receiver);
    else begin(target, request, receiver);
    return receiver.promise as Promise<Result>;
  } catch (error) {
    origin?.input?.decide("dropped");
    return refuse(error);
  }
}
