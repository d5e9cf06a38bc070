// The second argument of a task. Its signal and functions are made only when the
// task asks for them.

import { mustBe, show } from "../../internal/for_workers.ts";
import type { Claims } from "../protocol/mod.ts";
import type { TaskContext } from "../types.ts";
import { CallbackPromise } from "./_callback_promise.ts";
import type { Requester, Requests } from "./_requests.ts";

/** What a context needs of its worker. */
export interface ContextHost {
  readonly data: unknown;
  readonly seat: number;
  readonly number: number;
  readonly claims: Claims;
  readonly requests: Requests;
  /** By id, the contexts that have a signal. They enter and remove themselves. */
  readonly listening: Map<number, Context>;
  readonly retire: () => void;
}

export class Context implements TaskContext, Requester {
  readonly data: unknown;
  readonly worker: number;
  readonly retire: () => void;
  readonly id: number;
  readonly #host: ContextHost;
  #controller: AbortController | undefined = undefined;
  #isOver = false;
  /** The first callback that failed while its promise had no handler. */
  #unheard: { promise: CallbackPromise; error: unknown } | undefined =
    undefined;

  constructor(host: ContextHost, id: number) {
    this.data = host.data;
    this.worker = host.seat;
    this.retire = host.retire;
    this.id = id;
    this.#host = host;
  }

  get isCancelled(): boolean {
    return !this.#host.claims.isHeld(this.id, this.#host.number);
  }

  get cancelReason(): unknown {
    return this.signal.reason ?? AbortSignal.abort().reason;
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (!this.#isOver) this.#host.listening.set(this.id, this);
    }
    this.abortIfCancelled();
    return this.#controller.signal;
  }

  readonly throwIfAborted = (): void => {
    if (this.#controller || this.isCancelled) this.signal.throwIfAborted();
  };

  get call(): TaskContext["call"] {
    return (name: string, input?: unknown): Promise<unknown> => {
      try {
        this.#prepareCall(name);
        return this.#host.requests.call(this, name, input);
      } catch (error) {
        return this.#refuseCall(error);
      }
    };
  }

  get callSync(): TaskContext["callSync"] {
    return (name: string, input?: unknown): unknown => {
      this.#prepareCall(name);
      return this.#host.requests.callSync(this, name, input);
    };
  }

  noteUnheard(promise: CallbackPromise, error: unknown): void {
    this.#unheard ??= { promise, error };
    if (this.#isOver) this.#logUnheard();
  }

  abortIfCancelled(): void {
    if (!this.#isOver && this.isCancelled) this.#controller?.abort();
  }

  /** Call before answering, as the task's claim word may then go to another. */
  end(): void {
    if (this.#controller) {
      this.abortIfCancelled();
      this.#host.listening.delete(this.id);
    }
    this.#isOver = true;
    if (this.#unheard) this.#logUnheard();
  }

  /** Throws unless the task may call back. */
  #prepareCall(name: unknown): void {
    if (typeof name !== "string") {
      throw mustBe("call", "the callback's name", "a string", name);
    }
    this.throwIfAborted();
    if (this.#isOver) {
      throw new TypeError(`Cannot call ${show(name)}: its task has ended`);
    }
  }

  #refuseCall(error: unknown): Promise<unknown> {
    const { promise, reject } = CallbackPromise.pending();
    promise.allowUnhandled();
    reject(error);
    const isCancel = error === this.#controller?.signal.reason;
    if (!isCancel) this.noteUnheard(promise, error);
    return promise;
  }

  async #logUnheard(): Promise<void> {
    const { promise, error } = this.#unheard!;
    this.#unheard = undefined;
    // An `await` that has yet to begin takes two microtasks to add its handler.
    await undefined;
    await undefined;
    if (promise.hasHandler) return;
    console.error("A call that nobody awaits failed:", error);
  }
}
