// The promise that a task gets from `call`. It sees what the task does with it,
// which tells whether a failure would go unheard, and whether the task can end
// without the owner's reply.

import type { Settle } from "../../wait/for_workers.ts";
import type { Interest } from "../protocol/mod.ts";

/** Whether it is one of the functions by which the engine settles a promise. */
function isEngineResolver(handler: unknown): boolean {
  return typeof handler === "function" && handler.name === "" &&
    Function.prototype.toString.call(handler).includes("[native code]");
}

function interestShownBy(onResult: unknown, onFailure: unknown): Interest {
  if (typeof onResult !== "function") return "ignores";
  // `await`, `return` and `Promise.all` all hand it on to another promise.
  const isHandedOn = isEngineResolver(onResult) && isEngineResolver(onFailure);
  return isHandedOn ? "awaits" : "may wait";
}

type UseListener = (interest: Interest) => void;

export class CallbackPromise extends Promise<unknown> {
  #onUse: UseListener | undefined = undefined;
  #hasHandler = false;

  /** `onUse` hears of each handler on it, and on the promises that follow from it. */
  static pending(
    onUse?: UseListener,
  ): { promise: CallbackPromise; resolve: Settle; reject: Settle } {
    let resolve!: Settle;
    let reject!: Settle;
    const promise = new CallbackPromise((onResult, onFailure) => {
      resolve = onResult;
      reject = onFailure;
    });
    promise.#onUse = onUse;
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
    (derived as Promise<unknown> as CallbackPromise).#onUse = this.#onUse;
    this.#hasHandler = true;
    this.#onUse?.(interestShownBy(onResult, onFailure));
    return derived;
  }

  /** The engine's own would give `then` two functions that look like an `await`. */
  override finally(onEnd?: (() => unknown) | null): Promise<unknown> {
    const passResult = async (value: unknown): Promise<unknown> => {
      await onEnd?.();
      return value;
    };
    const passFailure = async (reason: unknown): Promise<never> => {
      await onEnd?.();
      throw reason;
    };
    return this.then(passResult, passFailure);
  }

  /** Keeps a failure from ending the worker as an unhandled rejection. */
  allowUnhandled(): void {
    super.then(undefined, () => {});
  }
}
