import { Deque } from "../internal/_deque.ts";
import { type Attempt, Wait } from "../internal/_wait.ts";
import type { WaitOptions } from "../internal/types.ts";
import { DONE, type Step, type Waits } from "./_waits.ts";
import type { Core } from "./_core.ts";

/** Written out, as an async generator costs several promises an item. */
export class QueueIterator<T> implements AsyncIterableIterator<T> {
  readonly #core: Core<T>;
  readonly #attempt: Attempt<Step<T>>;
  readonly #options: WaitOptions | undefined;
  readonly #signal: AbortSignal | undefined;
  /** Its calls of `next` that had to wait, oldest first. Some may be over. */
  readonly #pending = new Deque<Wait<Step<T>>>();
  #isDone = false;

  constructor(waits: Waits<T>, options?: WaitOptions) {
    this.#core = waits.queue;
    this.#attempt = waits.takeNext;
    this.#options = options;
    this.#signal = options?.signal;
  }

  get [Symbol.toStringTag](): string {
    return "QueueIterator";
  }

  next(): Promise<Step<T>> {
    const core = this.#core;
    try {
      if (this.#isDone) return core.filled.answer(DONE);
      if (this.#signal?.aborted) throw this.#signal.reason;
      if (!core.filled.admits()) return this.#wait();
      const value = core.tryDequeue();
      // Made here, where the engine can see that it has no `then`.
      if (value !== undefined) return Promise.resolve({ done: false, value });
      return this.#tryAgain();
    } catch (error) {
      return core.filled.refuse(error);
    }
  }

  return(): Promise<Step<T>> {
    const { filled } = this.#core;
    // A call that waits only for the event loop still gets its item.
    if (
      filled.isPaused &&
      this.#pending.at(this.#pending.size - 1)?.isOver === false
    ) {
      filled.flush();
    }
    this.#isDone = true;
    for (let wait; (wait = this.#pending.takeFirst());) wait.dismiss(DONE);
    return filled.answer(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #tryAgain(): Promise<Step<T>> {
    const step = this.#core.filled.tryFirst(this.#attempt);
    return step ? Promise.resolve(step) : this.#wait();
  }

  #wait(): Promise<Step<T>> {
    const pending = this.#pending;
    while (pending.at(0)?.isOver) pending.takeFirst();
    const wait = new Wait<Step<T>>(this.#options);
    pending.push(wait);
    return this.#core.filled.join(wait, this.#step, "takes");
  }

  readonly #step: Attempt<Step<T>> = () =>
    this.#isDone ? DONE : this.#attempt();
}
