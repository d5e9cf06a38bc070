// The one way in which a call is checked, encoded and submitted.
//
//   originOf ──▶ new PreparedCall ──▶ open ──▶ submit
//
// Only the first two steps throw, and a call that they refuse has had no effect. Nor has
// one that `submit` rejects, for a buffer that turns out not to move.
// `begin` takes the last three in a row. A stream waits for its first reader before
// it submits, and a broadcast opens and submits once for each worker.

import {
  checkCallback,
  checkWait,
  mustBe,
} from "../../internal/for_workers.ts";
import type { Attachments, Outgoing, TaskKind } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { Call, type Receiver, type Terms } from "./_call.ts";
import { Callbacks, checkCallbacks } from "./_callbacks.ts";
import { poolClosed } from "./_deaths.ts";
import { Encoder } from "./_encoder.ts";
import type { Supervisor } from "./_supervisor.ts";
import type { Assignment, Order, Task } from "./_task.ts";
import { TrackedInput } from "./_tracked_input.ts";
import { Scope } from "./_user_code.ts";

/** Where calls go: to any worker of a pool, or to one that is reserved. */
export interface Target {
  readonly supervisor: Supervisor;
  readonly encoder: Encoder;
  /** Set if all its calls go to one worker. */
  readonly assignment: Assignment | undefined;
  /** Throws if it takes no more calls. */
  checkOpen(): void;
  /** Hears of each call that is about to be submitted. */
  onSubmit?(call: Call): void;
}

export class PoolTarget implements Target {
  readonly supervisor: Supervisor;
  readonly encoder: Encoder;
  readonly assignment = undefined;

  constructor(supervisor: Supervisor) {
    this.supervisor = supervisor;
    this.encoder = new Encoder(supervisor.scheduler.dispatcher.queue);
  }

  checkOpen(): void {
    if (this.supervisor.isClosed) throw poolClosed();
  }
}

/** What a call needs if it has any of the user's code. */
export interface Origin {
  readonly scope: Scope;
  /** Set if there is an `onDropped`. Who made the call gives the verdict on it. */
  readonly input: TrackedInput | undefined;
}

/**
 * It comes before the other checks, as `onDropped` also hears of a call that they
 * refuse. The inputs of a `map` share one scope.
 */
export function originOf(
  { supervisor: { userCode } }: Target,
  input: unknown,
  options: AnyCallOptions,
  sharedScope?: Scope,
): Origin | undefined {
  const onDropped = checkCallback(
    "begin a call",
    "onDropped",
    options?.onDropped,
  );
  if (!onDropped && options?.callbacks === undefined) return undefined;
  const scope = sharedScope ?? new Scope();
  if (!onDropped) return { scope, input: undefined };
  const report = (): void => {
    userCode.add(scope, () => onDropped(input as never));
  };
  return { scope, input: new TrackedInput(report) };
}

/** For a call that is refused with no promise: `onDropped` hears before it returns. */
export function dropAtOnce(target: Target, origin: Origin | undefined): void {
  if (origin === undefined) return;
  origin.input?.decide("dropped");
  target.supervisor.userCode.runScope(origin.scope);
}

/** The ways to call a task. */
export type Method = "run" | "runSync" | "broadcast" | "stream" | "reserve";

export interface CallRequest {
  readonly method: Method;
  readonly name: string;
  readonly input: unknown;
  readonly options: AnyCallOptions;
  readonly origin: Origin | undefined;
  /** For a stream: how far its task may run ahead. */
  readonly window?: number;
}

export class PreparedCall implements Order {
  readonly kind: TaskKind;
  readonly words: Int32Array | undefined;
  readonly message: Outgoing | undefined;
  readonly attachments: Attachments | undefined;
  readonly credit: number;
  readonly #target: Target;
  readonly #request: CallRequest;
  /** Read once, as a getter could call the pool, and so overwrite `words`. */
  readonly #options: AnyCallOptions;
  /** The tasks that still need the attachments. A broadcast has several. */
  #openTasks = 0;

  /** Checks a call, and copies its input. */
  constructor(target: Target, request: CallRequest) {
    const { method, name, input } = request;
    if (typeof name !== "string") {
      throw mustBe(method, "the task's name", "a string", name);
    }
    this.#target = target;
    this.#request = request;
    this.#options = readOptions(request.options);
    this.kind = method === "stream" || method === "reserve" ? method : "run";
    this.credit = request.window ?? 0;

    const isAssigned = method === "broadcast" ||
      target.assignment !== undefined;
    const { words, message, attachments } = target.encoder.encode({
      kind: this.kind,
      name,
      value: input,
      isAssigned,
    });
    this.words = words;
    this.message = message;
    this.attachments = attachments;

    try {
      this.#checkAfterEncoding();
    } catch (refusal) {
      attachments?.closeSnapshots();
      throw refusal;
    }
    // Buffers are left to the scheduler, which may post them at once. But a stream is
    // submitted later, and a call that fails from here on closes the ports that it names.
    const mustDetach = method === "stream" || attachments?.hasPlatformObjects;
    if (mustDetach) attachments?.detach();
  }

  /** Makes the call. Its signal and timeout count from here. */
  open(receiver: Receiver): Call {
    const call = new Call(receiver, this.#terms());
    if (this.attachments?.needsDiscard) {
      this.#openTasks++;
      call.whenTaskIsOver(() => this.#onTaskIsOver());
    }
    return call;
  }

  submit(
    call: Call,
    assignment: Assignment | undefined = this.#target.assignment,
  ): Task {
    this.#target.onSubmit?.(call);
    return this.#target.supervisor.submit(call, this, assignment);
  }

  /** A getter in the input may have closed the pool, or aborted the signal. */
  #checkAfterEncoding(): void {
    this.#target.checkOpen();
    const signal = this.#options?.signal;
    if (signal?.aborted) throw signal.reason;
    if (this.#request.method === "broadcast" && this.message!.moves) {
      throw new TypeError(
        "Cannot broadcast: the input is marked by WorkerPool.transfer, and " +
          "what moves can go to only one worker",
      );
    }
  }

  #onTaskIsOver(): void {
    this.#openTasks--;
    if (this.#openTasks === 0) this.attachments!.discard();
  }

  #terms(): Terms | undefined {
    if (this.#options === undefined) return undefined;
    const { answers, userCode } = this.#target.supervisor;
    const { method, origin } = this.#request;
    const { signal, timeout = Infinity, callbacks: table } = this.#options;
    const isBlocking = method === "runSync";
    const callbacks = table &&
      new Callbacks({ table, userCode, scope: origin!.scope, isBlocking });
    return { signal, timeout, callbacks, input: origin?.input, answers };
  }
}

function readOptions(options: AnyCallOptions): AnyCallOptions {
  if (options === undefined) return undefined;
  checkWait(options);
  const { signal, timeout, callbacks } = options;
  if (callbacks !== undefined) checkCallbacks(callbacks);
  return { signal, timeout, callbacks };
}

/** Begins a call whose outcome goes to `receiver`, or throws. */
export function begin(
  target: Target,
  request: CallRequest,
  receiver: Receiver,
): Task {
  const prepared = new PreparedCall(target, request);
  return prepared.submit(prepared.open(receiver));
}
