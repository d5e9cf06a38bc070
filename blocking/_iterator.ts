import { checkWaitOptions } from "../internal/_check.ts";
import { Deque } from "../internal/_deque.ts";
import type { WaitOptions } from "../internal/types.ts";
import { attemptOrWait } from "../wait/_call.ts";
import type { Attempt, Operation } from "../wait/_line.ts";
import type { Wait } from "../wait/_wait.ts";
import {
  answer,
  heldAnswer,
  isSettling,
  isTurnDue,
  refuse,
} from "../wait/_yield.ts";
import { type Core, DONE, type Step } from "./_core.ts";

/** Written out, as an async generator costs several promises an item. */
export class QueueIterator<T> implements AsyncIterableIterator<T> {
  readonly #next: Operation<Step<T>>;
  readonly #options: WaitOptions | undefined;
  /** Its calls of `next` that had to wait, oldest first. Some may be over. */
  readonly #waits = new Deque<Wait<Step<T>>>();
  readonly #core: Core<unknown>;
  /** False if it takes batches. */
  readonly #takesSingles: boolean;
  #isDone = false;

  constructor(
    core: Core<unknown>,
    attempt: Attempt<Step<T>>,
    options: WaitOptions | undefined,
  ) {
    checkWaitOptions(options);
    this.#core = core;
    this.#takesSingles = attempt === core.takeNext;
    this.#next = core.taking((urgency, waiter) =>
      this.#isDone ? DONE : attempt(urgency, waiter)
    );
    const { signal, timeout, persistent } = options ?? {};
    this.#options = options && { signal, timeout, persistent };
  }

  /** For a consumer that must be able to decline an item. */
  static partsOf<T>(iterator: QueueIterator<T>): {
    core: Core<unknown>;
    next: Operation<Step<T>>;
    options: WaitOptions | undefined;
  } {
    const options = iterator.#options;
    return { core: iterator.#core, next: iterator.#next, options };
  }

  get [Symbol.toStringTag](): string {
    return "QueueIterator";
  }

  next(): Promise<Step<T>> {
    if (this.#isDone) return answer(DONE);
    try {
      const value = this.#takeNow();
      if (value !== undefined) {
        if (isTurnDue()) return heldAnswer({ done: false, value });
        // Made here, where the engine can see that it has no `then`.
        return Promise.resolve({ done: false, value });
      }
    } catch (error) {
      return refuse(error);
    }
    return attemptOrWait(this.#next, this.#options, this.#remember);
  }

  return(): Promise<Step<T>> {
    this.#isDone = true;
    while (this.#waits.size > 0) this.#waits.takeFirst()!.resolve(DONE);
    return answer(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  /** A short cut past `call`, for single items when nothing is ahead. */
  #takeNow(): T | undefined {
    const isNext = !this.#next.line.first && !isSettling();
    return isNext && this.#takesSingles && !this.#options?.signal?.aborted
      ? this.#core.take() as T | undefined
      : undefined;
  }

  readonly #remember = (wait: Wait<Step<T>>): void => {
    while (this.#waits.at(0)?.state === "over") this.#waits.takeFirst();
    this.#waits.push(wait);
  };
}

/** Written out, so that the engine can do without the result objects. */
export class SyncIterator<T> implements IterableIterator<T> {
  readonly #take: () => T | undefined;

  /** `take` blocks for the next value, and gives `undefined` at the end. */
  constructor(take: () => T | undefined) {
    this.#take = take;
  }

  get [Symbol.toStringTag](): string {
    return "QueueIterator";
  }

  next(): Step<T> {
    const value = this.#take();
    return { done: value === undefined, value } as Step<T>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
