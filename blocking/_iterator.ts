import { afterTurn } from "../internal/_pace.ts";
import type { Attempt } from "../internal/_wait_line.ts";
import { DONE, type Waits } from "./_waits.ts";

type Result<T> = IteratorResult<T, undefined>;

/** Written out, as an async generator costs several promises an item. */
export class QueueIterator<T> implements AsyncIterableIterator<T> {
  readonly #waits: Waits<T>;
  readonly #step: Attempt<Result<T>> | undefined;
  #isDone = false;
  /** Calls of `next` that may be waiting. Saves `return` a search. */
  #open = 0;

  /** `step` replaces the plain attempt at the next result. */
  constructor(waits: Waits<T>, step?: Attempt<Result<T>>) {
    this.#waits = waits;
    this.#step = step;
  }

  next(): Promise<Result<T>> {
    const { queue, lines: { filled } } = this.#waits;
    if (this.#isDone) return filled.resolve(DONE);
    if (this.#step === undefined && filled.isEmpty) {
      try {
        const value = queue.tryDequeue();
        // Made here, where the engine can see that it has no `then`.
        if (value !== undefined) {
          return filled.isDueToYield()
            ? afterTurn({ done: false, value })
            : Promise.resolve({ done: false, value });
        }
      } catch (error) {
        return filled.reject(error);
      }
    }
    this.#open++;
    return this.#waits.take(this.#attempt, undefined, this);
  }

  return(): Promise<Result<T>> {
    this.#isDone = true;
    this.endWaits();
    return this.#waits.lines.filled.resolve(DONE);
  }

  /** Resolves the waiting calls of `next` as done. */
  endWaits(): void {
    if (this.#open > 0) this.#waits.lines.filled.dismiss(this, DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  readonly #attempt: Attempt<Result<T>> = () => {
    const result = this.#isDone ? DONE : (this.#step ?? this.#waits.takeNext)();
    if (result !== undefined) this.#open--;
    return result;
  };
}
