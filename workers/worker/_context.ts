// The second argument of a task. Its signal and functions are made only when the
// task asks for them.

import { mustBe, show } from "../../internal/for_workers.ts";
import type { Claims, Interest } from "../protocol/mod.ts";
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
  /** Once it has called back: how many outstanding replies it has each interest in. */
  #interests: Record<Interest, number> | undefined = undefined;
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

  /** Tells the owner whether this task waits for it. */
  changeInterest(from: Interest, to: Interest): void {
    if (from === to || this.#isOver) return;
    const counts = this.#interests!;
    counts[from]--;
    counts[to]++;
    let greatest: Interest = "ignores";
    if (counts["may wait"] > 0) greatest = "may wait";
    if (counts.awaits > 0) greatest = "awaits";
    this.#host.claims.setInterest(this.id, greatest);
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
    if (this.#interests) return;
    this.#interests = { ignores: 0, "may wait": 0, awaits: 0 };
    // The word may still hold the interest of an earlier task.
    this.#host.claims.setInterest(this.id, "ignores");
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
