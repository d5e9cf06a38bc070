// The one place from which a pool runs its user's code: callbacks, `onDropped`,
// `onError` and the listeners on a worker's output.
//
// The rest of the pool only adds jobs. They run in a microtask, or from a call that
// blocks or is refused, and so never in the middle of a change. A job that is added
// before a promise is settled runs before that promise's callbacks.
//
// What has to give its answer at once cannot wait here: the getters in a value run before
// its call has any effect, and the supervisor guards the function that makes a worker,
// and the methods of the worker that it gives, such as `terminate`.

import {
  captureAsyncContext,
  Deque,
  isPromise,
  report,
} from "../../internal/for_workers.ts";

/**
 * A job that blocks in `runSync` runs the jobs of other calls, as a worker may be
 * waiting for one of them. From this depth on it does not, to spare the stack.
 */
const MAX_DEPTH = 16;

const SETTLED = /* @__PURE__ */ Promise.resolve();

interface Job {
  readonly work: () => unknown;
  /** Gets what `work` throws or rejects with. */
  readonly onFailure: (error: unknown) => void;
}

/**
 * The jobs of one call. They start in order, never one inside another, and in the
 * async context in which the scope was made. Only this file writes its fields.
 */
export class Scope {
  readonly context = captureAsyncContext();
  readonly jobs = new Deque<Job>();
  isRunning = false;
  /** Whether a job's turn came while an earlier one of this scope was blocking. */
  hasMissedTurn = false;
}

function log(error: unknown): void {
  try {
    report("a WorkerPool", error);
  } catch {
    // The console has been replaced by one that throws. Nobody is left to tell.
  }
}

export class UserCode {
  readonly #onError: (error: Error) => unknown;
  /** For the failures that belong to no call. */
  readonly #errorScope = new Scope();
  /** The scope of each job, in the order in which the jobs were added. */
  readonly #turns = new Deque<Scope>();
  /** The jobs that are on the stack. */
  #depth = 0;
  #isScheduled = false;

  constructor(onError: (error: Error) => unknown) {
    this.#onError = onError;
  }

  /** What `work` throws or rejects with goes to `onError`. */
  add(scope: Scope, work: () => unknown): void {
    const onFailure = (error: unknown): void => this.reportError(error, scope);
    this.#add(scope, { work, onFailure });
  }

  /** Gives `onError` a failure that no call gets. If that fails too, it is logged. */
  reportError(error: unknown, scope: Scope = this.#errorScope): void {
    const work = (): unknown => this.#onError(error as Error);
    this.#add(scope, { work, onFailure: log });
  }

  /** Logs a message that is no failure, and so not for `onError`. */
  warn(message: string): void {
    const work = (): void => console.error(message);
    this.#add(this.#errorScope, { work, onFailure: log });
  }

  /** Whether `runWhileBlocked` may have anything to do. */
  hasJobsFor(blockingCall: Scope | undefined): boolean {
    if (this.#depth < MAX_DEPTH) return this.#turns.size > 0;
    return blockingCall !== undefined && blockingCall.jobs.size > 0;
  }

  /** For a call that blocks its thread, and so keeps the microtask from running. */
  runWhileBlocked(blockingCall: Scope | undefined): void {
    if (this.#depth < MAX_DEPTH) this.#runAll();
    else if (blockingCall) this.runScope(blockingCall);
  }

  /** For a call that returns at once, and must have had its `onDropped` by then. */
  runScope(scope: Scope): void {
    while (scope.jobs.size > 0 && !scope.isRunning) this.#runNext(scope);
  }

  #add(scope: Scope, job: Job): void {
    scope.jobs.push(job);
    this.#turns.push(scope);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    SETTLED.then(this.#onMicrotask);
  }

  readonly #onMicrotask = (): void => {
    this.#isScheduled = false;
    this.#runAll();
  };

  #runAll(): void {
    while (this.#turns.size > 0) {
      const scope = this.#turns.takeFirst()!;
      if (scope.isRunning) scope.hasMissedTurn = true;
      else this.#takeTurn(scope);
    }
  }

  #takeTurn(scope: Scope): void {
    // `runScope` may already have run the job whose turn this is.
    if (scope.jobs.size > 0) this.#runNext(scope);
    if (!scope.hasMissedTurn) return;
    this.runScope(scope);
    scope.hasMissedTurn = false;
  }

  #runNext(scope: Scope): void {
    const { work, onFailure } = scope.jobs.takeFirst()!;
    const { context } = scope;
    scope.isRunning = true;
    this.#depth++;
    try {
      const result = context ? context.runInAsyncScope(work) : work();
      if (isPromise(result)) Promise.resolve(result).catch(onFailure);
    } catch (error) {
      onFailure(error);
    } finally {
      this.#depth--;
      scope.isRunning = false;
    }
  }
}
