// The one place from which a `ResourcePool` runs its user's code: `create`, `validate`,
// `isBroken`, `destroy` and `onError`.
//
// Invariant: each step ends exactly once, with a value or a failure. A step that gives
// its value at once ends before `run` returns. A failure always comes later, when the
// call that it may reject is no longer in the middle of its attempt.

import { isPromise } from "../internal/_is_promise.ts";
import { report } from "../internal/_report.ts";
import { startTimer } from "../wait/_start_timer.ts";
import { beginLoan } from "../wait/workerd/_loans.ts";
import type { CallContext } from "./_call_context.ts";

export interface StepRunnerOptions {
  readonly timeout: number;
  readonly onError: ((error: unknown) => unknown) | undefined;
  /** Called after each handler of a step that did not end at once. */
  readonly afterAsyncStep: () => void;
}

export interface Step<V> {
  /** Where its code runs. By default, that is the present context. */
  readonly context?: CallContext | undefined;
  readonly onValue: (value: V) => void;
  readonly onFailure: (error: unknown) => void;
  /** Gets a value that comes after the step was given up. */
  readonly onLateValue?: (value: V) => void;
}

function log(error: unknown): void {
  report("a ResourcePool", error);
}

export function stepTimeoutError(name: string, ms: number): DOMException {
  const text = `The pool's ${name} timed out after ${ms} ms`;
  return new DOMException(text, "TimeoutError");
}

export class StepRunner {
  readonly #options: StepRunnerOptions;

  constructor(options: StepRunnerOptions) {
    this.#options = options;
  }

  run<V>(name: string, work: () => V | PromiseLike<V>, step: Step<V>): void {
    const { context } = step;
    let result: V | PromiseLike<V>;
    try {
      result = context
        ? context.runInAsyncScope(work) as typeof result
        : work();
      if (isPromise(result)) return this.#await(name, result, step);
    } catch (error) {
      return this.#await(name, Promise.reject(error), step);
    }
    step.onValue(result);
  }

  /** Tells of a failure that no call gets, once the pool's present change is complete. */
  report(error: unknown): void {
    const { onError = log } = this.#options;
    Promise.resolve().then(() => onError(error)).catch(log);
  }

  #await<V>(name: string, result: PromiseLike<V>, step: Step<V>): void {
    const { timeout, afterAsyncStep } = this.#options;
    let isOver = false;
    const end = (handle: () => void): void => {
      isOver = true;
      timer?.clear();
      handle();
      afterAsyncStep();
      // Last, so that the request lives on for the steps that follow from this one.
      loan?.end();
    };
    const fail = (error: unknown): void => {
      if (!isOver) end(() => step.onFailure(error));
    };
    const onTimeout = (): void => fail(stepTimeoutError(name, timeout));
    const timer = timeout === Infinity
      ? undefined
      : startTimer(timeout, onTimeout, { isPersistent: false });
    const loan = beginLoan(() =>
      fail(
        new Error(`The pool's ${name} was cut off, as its request has ended`),
      )
    );
    Promise.resolve(result).then((value) => {
      const onValue = isOver ? step.onLateValue : step.onValue;
      end(() => onValue?.(value));
    }, fail);
  }
}
