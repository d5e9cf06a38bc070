// The option `onDropped`. An input is in use until it is known whether its caller got
// a result, and by each task that may still read it. When the last use ends, it is reported, unless
// the caller got the result.

import { checkCallback } from "../../internal/_check.ts";

export class TrackedInput {
  readonly #report: () => void;
  #users = 1;
  #isDropped: boolean | undefined = undefined;

  /** Undefined if the options do not ask for it. */
  static of(
    input: unknown,
    options: { onDropped?: ((input: never) => void) | undefined } | undefined,
    onError: (error: unknown) => void,
  ): TrackedInput | undefined {
    const onDropped = checkCallback("run", "onDropped", options?.onDropped);
    // Also an asynchronous one must not end in an unhandled rejection.
    const report = async (): Promise<void> => await onDropped!(input as never);
    return onDropped && new TrackedInput(() => void report().catch(onError));
  }

  constructor(report: () => void) {
    this.#report = report;
  }

  /** Begins a use, and returns what ends it. */
  retain(): () => void {
    this.#users++;
    return () => this.#release();
  }

  /** Only the first verdict counts. */
  decide(isDropped: boolean): void {
    if (this.#isDropped !== undefined) return;
    this.#isDropped = isDropped;
    this.#release();
  }

  /** Decides by a call's promise, before its caller resumes. */
  follow<R>(result: Promise<R>): Promise<R> {
    return result.then((value) => (this.decide(false), value), (error) => {
      this.decide(true);
      throw error;
    });
  }

  #release(): void {
    if (--this.#users === 0 && this.#isDropped) this.#report();
  }
}
