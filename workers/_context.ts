import type { TaskContext } from "./types.ts";

/** What a task is told. Most never ask for the signal, which is dear to make. */
export class Context implements TaskContext {
  readonly data: unknown;
  readonly #isCancelled: () => boolean;
  /** The contexts whose signals have yet to hear of a cancellation. */
  readonly #listening: Set<Context>;
  #controller: AbortController | undefined = undefined;
  #isOver = false;

  constructor(
    data: unknown,
    isCancelled: () => boolean,
    listening: Set<Context>,
  ) {
    this.data = data;
    this.#isCancelled = isCancelled;
    this.#listening = listening;
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (!this.#isOver) this.#listening.add(this);
    }
    this.update();
    return this.#controller.signal;
  }

  readonly throwIfAborted = (): void => {
    if (this.#controller || this.#isCancelled()) this.signal.throwIfAborted();
  };

  update(): void {
    if (!this.#isOver && this.#isCancelled()) this.#controller?.abort();
  }

  /** Call before answering, as the task's word may then go to another. */
  end(): void {
    if (this.#controller) {
      this.update();
      this.#listening.delete(this);
    }
    this.#isOver = true;
  }
}
