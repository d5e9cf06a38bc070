// One call on a pool. It is settled when its caller has been told, and over when
// its task can no longer run. A cancelled call is settled before it is over.

import { listen, unlisten } from "../../wait/_abort.ts";
import type { VOID } from "../../wait/_line.ts";
import { Deadline } from "../../wait/_sync.ts";
import { timeoutError, Timer } from "../../wait/_timer.ts";
import type { Settle, Wait } from "../../wait/_wait.ts";
import { type Attachments, type Claims, deadlineIn } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { Callbacks } from "./_callbacks.ts";
import type { TrackedInput } from "./_tracked_input.ts";
import type { Thread } from "./_thread.ts";

/** How long a cancelled task may go on before its worker has to retire. */
export const GRACE_MS = 1000;

/** What a call needs of its pool. */
export interface CallHost {
  readonly claims: Claims;
  readonly answers: { collect(): boolean };
  withdraw(call: Call): void;
}

export class Call {
  /** Set while it is in flight. */
  id = 0;
  /** Set if only the worker in this seat may run it. */
  seat: number | undefined = undefined;
  /** The encoded task or its cell, where that may be needed again. */
  words: Int32Array | undefined = undefined;
  attachments: Attachments | undefined = undefined;
  backlog: Wait<typeof VOID> | undefined = undefined;
  /** Until when a worker may start it, as `deadlineIn` gives that. */
  startBy = 0;
  isSettled = false;
  /** For a stream: how many items its task may have sent in all. */
  credit = 0;
  callbacks: Callbacks | undefined = undefined;
  input: TrackedInput | undefined = undefined;
  /** The call that has reserved its worker. */
  reservation: Call | undefined = undefined;
  #onOver: (() => void)[] | undefined = undefined;
  readonly #host: CallHost;
  readonly #resolve: Settle;
  readonly #reject: Settle;
  #signal: AbortSignal | undefined = undefined;
  #timeout: { ms: number; timer: Timer; deadline: Deadline } | undefined;

  constructor(host: CallHost, resolve: Settle, reject: Settle) {
    this.#host = host;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get grace(): number {
    return GRACE_MS;
  }

  /** What its task cannot go on without, if that must come from this thread. */
  get waitsFor(): string | undefined {
    const isOwed = !!this.callbacks?.open.size;
    return isOwed && this.#host.claims.awaitsReply(this.id)
      ? "a callback's promise"
      : undefined;
  }

  configure(
    { signal, timeout: ms = Infinity, callbacks }: AnyCallOptions & object,
    input?: TrackedInput,
    canAwait: boolean = true,
  ): void {
    if (callbacks) this.callbacks = new Callbacks(callbacks, canAwait);
    if ((this.input = input)) this.whenOver(input.retain());
    if (signal) listen(this.#signal = signal, this);
    if (ms === Infinity) return;
    const timer = new Timer(ms, () => {
      // A busy thread may see the timer before an answer that came in time.
      this.#host.answers.collect();
      this.abort(timeoutError(ms));
    }).persist(false);
    this.#timeout = { ms, timer, deadline: new Deadline(ms) };
    this.startBy = deadlineIn(ms);
  }

  whenOver(callback: () => void): void {
    (this.#onOver ??= []).push(callback);
  }

  onOver(): void {
    if (this.#onOver) {
      for (const callback of this.#onOver.splice(0)) callback();
    }
  }

  onItem(_item: unknown, _thread: Thread): void {}

  /** Times it out if it is due, for when its timer cannot fire. */
  expire(): boolean {
    const isDue = this.#timeout !== undefined &&
      this.#timeout.deadline.left() <= 0;
    if (isDue) this.abort(timeoutError(this.#timeout!.ms));
    return isDue;
  }

  abort(reason: unknown): void {
    if (this.isSettled) return;
    this.reject(reason);
    this.#host.withdraw(this);
  }

  resolve(result: unknown): void {
    if (this.#settle()) this.#resolve(result);
  }

  reject(reason: unknown): void {
    if (this.#settle()) this.#reject(reason);
  }

  /** Rejects it with what its task threw. */
  fail(error: unknown): void {
    if (!hasStack(error)) this.reject(error);
    else if (!this.isSettled) this.resolve(throwWithCaller(error));
  }

  #settle(): boolean {
    if (this.isSettled) return false;
    this.#timeout?.timer.clear();
    if (this.#signal) unlisten(this.#signal, this);
    return this.isSettled = true;
  }
}

function hasStack(error: unknown): error is Error {
  return error instanceof Error && typeof error.stack === "string";
}

/** Adds the frames above `callee` to the stack of an error from a worker. */
export function addCaller(error: unknown, callee: object): void {
  if (!hasStack(error)) return;
  const here = { stack: "" };
  (Error as { captureStackTrace?(on: object, above: object): void })
    .captureStackTrace?.(here, callee);
  error.stack += String(here.stack).replace(/^.*/, "");
}

/**
 * An engine finds the functions that await a promise. So once the call's promise
 * follows this one, they are on its stack, at no cost to a call that succeeds.
 */
async function throwWithCaller(error: Error): Promise<never> {
  await await undefined;
  addCaller(error, throwWithCaller);
  throw error;
}
