// The promise that a task gets from `call`. It sees whether the task gives it a handler,
// which tells whether a failure would go unheard.

import type { Settle } from "../../wait/for_workers.ts";

export class CallbackPromise extends Promise<unknown> {
  #onAwaited: (() => void) | undefined = undefined;
  #hasHandler = false;

  /** `onAwaited` hears of each handler for its result. */
  static pending(
    onAwaited?: () => void,
  ): { promise: CallbackPromise; resolve: Settle; reject: Settle } {
    let resolve!: Settle;
    let reject!: Settle;
    const promise = new CallbackPromise((onResult, onFailure) => {
      resolve = onResult;
      reject = onFailure;
    });
    promise.#onAwaited = onAwaited;
    return { promise, resolve, reject };
  }

  get hasHandler(): boolean {
    return this.#hasHandler;
  }

  override then<A = unknown, B = never>(
    onResult?: ((value: unknown) => A | PromiseLike<A>) | null,
    onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const derived = super.then(onResult, onFailure);
    this.#hasHandler = true;
    if (onResult) this.#onAwaited?.();
    return derived;
  }

  /** Keeps a failure from ending the worker as an unhandled rejection. */
  allowUnhandled(): void {
    super.then(undefined, () => {});
  }
}
