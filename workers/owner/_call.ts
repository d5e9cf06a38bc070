// What the caller holds of one call: where its outcome goes, its signal, its
// timeout and its callbacks.
//
//   open ──result, failure or abort──▶ settled
//
// Where its task is, the scheduler knows. An aborted call is settled at once, though
// its task may run on. So what has to wait for the task uses `whenTaskIsOver`.

import {
  Deadline,
  listen,
  timeoutError,
  Timer,
  unlisten,
} from "../../wait/for_workers.ts";
import { deadlineIn, NO_DEADLINE } from "../protocol/mod.ts";
import type { Callbacks } from "./_callbacks.ts";
import type { TrackedInput } from "./_tracked_input.ts";

/** What a task can be waiting for that only the pool's own thread can give. */
export type Need =
  | "a callback's promise"
  | "a stream's reader"
  | "a release"
  | "the event of a port"
  | "the function that makes a worker";

/**
 * Where a call's outcome goes. Each kind of call has its own. It is called in the
 * middle of a change, so it may settle a promise, but runs none of the user's code.
 * Exactly one of the first three is called.
 */
export interface Receiver {
  onResult(value: unknown): void;
  /** The task has thrown `error`. */
  onTaskError(error: unknown): void;
  /** The call was aborted, or has lost its worker. */
  onRejection(reason: unknown): void;
  /** A stream's task has yielded. */
  onItem?(item: unknown): void;
  /** A reservation that was granted has lost its worker. */
  onRevoked?(error: Error): void;
  /** What the task cannot go on without, apart from the replies to callbacks. */
  readonly need?: Need | undefined;
}

/** What a call's options ask for. */
export interface Terms {
  readonly signal: AbortSignal | undefined;
  readonly timeout: number;
  readonly callbacks: Callbacks | undefined;
  readonly input: TrackedInput | undefined;
  /** Reads the answers that are there. */
  readonly answers: { collect(): boolean };
}

/** What a call asks of the scheduler. */
export interface Withdrawer<Task> {
  /** Ends a task if it waits, and else tells its worker. */
  withdraw(task: Task): void;
  /** Only keeps the workers from claiming it. */
  bar(task: Task): void;
}

interface Timeout {
  readonly ms: number;
  readonly timer: Timer;
  /** For a thread that blocks, where the timer cannot fire. */
  readonly deadline: Deadline;
}

export class Call {
  readonly receiver: Receiver;
  readonly callbacks: Callbacks | undefined;
  readonly input: TrackedInput | undefined;
  /** After this time on the wall clock, no worker should start its task. */
  readonly deadline: number = NO_DEADLINE;
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: Timeout | undefined;
  #state: "open" | "settled" = "open";
  /** Set once the task has been submitted. */
  #task: unknown = undefined;
  #scheduler: Withdrawer<unknown> | undefined = undefined;
  #whenTaskIsOver: (() => void)[] | undefined = undefined;

  constructor(receiver: Receiver, terms: Terms | undefined) {
    this.receiver = receiver;
    if (terms === undefined) return;
    const { signal, timeout: ms, callbacks, input, answers } = terms;
    this.callbacks = callbacks;
    this.input = input;
    this.#signal = signal;
    if (input) this.whenTaskIsOver(input.retain());
    if (signal) listen(signal, this);
    if (ms === Infinity) return;
    const timer = new Timer(ms, () => {
      // A busy thread may see the timer before an answer that came in time.
      answers.collect();
      this.abort(timeoutError(ms));
    }).unref();
    this.#timeout = { ms, timer, deadline: new Deadline(ms) };
    this.deadline = deadlineIn(ms);
  }

  get isSettled(): boolean {
    return this.#state === "settled";
  }

  resolve(result: unknown): void {
    if (this.#settle()) this.receiver.onResult(result);
  }

  rejectWithTaskError(error: unknown): void {
    if (this.#settle()) this.receiver.onTaskError(error);
  }

  /** For a task that is lost with its worker. The callbacks that it made still run. */
  rejectAsLost(reason: unknown): void {
    if (this.#settle()) this.receiver.onRejection(reason);
  }

  /** The abort of another call frees a worker, which must not then start this task. */
  beforeAbort(): void {
    this.#scheduler?.bar(this.#task);
  }

  /** Rejects it, and withdraws its task. */
  abort(reason: unknown): void {
    if (!this.#settle()) return;
    this.receiver.onRejection(reason);
    if (this.#scheduler) this.#scheduler.withdraw(this.#task);
    else this.noteTaskIsOver();
    // After the withdrawal, so that a task which is woken finds itself cancelled.
    this.callbacks?.cancel();
  }

  /** Times it out if it is due, for when its timer cannot fire. */
  abortIfExpired(): void {
    const timeout = this.#timeout;
    if (timeout === undefined || timeout.deadline.left() > 0) return;
    this.abort(timeoutError(timeout.ms));
  }

  noteSubmitted<Task>(task: Task, scheduler: Withdrawer<Task>): void {
    this.#task = task;
    this.#scheduler = scheduler;
  }

  /** `step` is the pool's own code, never the user's. */
  whenTaskIsOver(step: () => void): void {
    this.#whenTaskIsOver ??= [];
    this.#whenTaskIsOver.push(step);
  }

  noteTaskIsOver(): void {
    const steps = this.#whenTaskIsOver;
    if (steps === undefined) return;
    this.#whenTaskIsOver = undefined;
    for (const step of steps) step();
  }

  /** Returns false if it already was settled. */
  #settle(): boolean {
    if (this.isSettled) return false;
    this.#state = "settled";
    this.#timeout?.timer.clear();
    if (this.#signal) unlisten(this.#signal, this);
    return true;
  }
}
