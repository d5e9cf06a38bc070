// The async context of a call that waits, for the steps that later begin for it.

import {
  captureAsyncContext,
  IS_DENO,
  IS_WORKERD,
} from "../internal/_runtime.ts";

export interface CallContext {
  /** It may run `work` only in a microtask, and then gives a promise of its result. */
  runInAsyncScope<R>(work: () => R): R | Promise<R>;
}

/**
 * A promise's callback runs in the context in which it was added. On Deno that is the
 * cheaper way by far: an `AsyncResource` for each call would halve the pool's speed. In
 * workerd it is the only way.
 */
class PromisedContext implements CallContext {
  #enter = this.#arm();
  #jobs: (() => void)[] | undefined = undefined;

  runInAsyncScope<R>(work: () => R): Promise<R> {
    return new Promise((resolve, reject) => {
      this.#jobs ??= [];
      this.#jobs.push(() => {
        try {
          resolve(work());
        } catch (error) {
          reject(error);
        }
      });
      this.#enter(this);
    });
  }

  /** Returns what has the jobs run, once, in the present context. */
  #arm(): (context: PromisedContext) => void {
    let enter!: (context: PromisedContext) => void;
    new Promise<PromisedContext>((resolve) => {
      enter = resolve;
    }).then(PromisedContext.#runJobs);
    return enter;
  }

  static #runJobs(context: PromisedContext): void {
    const jobs = context.#jobs!;
    context.#jobs = undefined;
    context.#enter = context.#arm();
    for (const job of jobs) job();
  }
}

export function captureCallContext(): CallContext | undefined {
  return IS_DENO || IS_WORKERD ? new PromisedContext() : captureAsyncContext();
}
