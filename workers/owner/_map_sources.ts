// Where a `map` takes its inputs from. An input that has been taken cannot be put back. So
// a channel is asked for one only in the step in which its task is submitted.

import { QueueIterator } from "../../blocking/for_workers.ts";
import { isPromise } from "../../internal/for_workers.ts";
import {
  afterTurn,
  attemptOrWait,
  listen,
  type Operation,
  unlisten,
  type Waiter,
} from "../../wait/for_workers.ts";
import type { Target } from "./_begin.ts";

export type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

/** What a source needs of its `map`. */
export interface Intake {
  readonly target: Target;
  /** Aborts when no more inputs are to be taken. */
  readonly signal: AbortSignal;
  /** Whether the user gave a `window`. */
  readonly readsAhead: boolean;
  submit(input: unknown): void;
  /** For an input that has come too late. */
  drop(input: unknown): void;
}

export interface Source {
  /** Whether a task must start, once its input has been taken. */
  readonly owesStarts: boolean;
  /** Submits the next input. Resolves with false if there is none. */
  submitNext(): Promise<boolean>;
  close(): Promise<void>;
}

class IteratorSource implements Source {
  readonly owesStarts = false;
  readonly #iterator: AnyIterator;
  readonly #intake: Intake;
  #state: "idle" | "reading" | "ended" = "idle";

  constructor(iterator: AnyIterator, intake: Intake) {
    this.#iterator = iterator;
    this.#intake = intake;
  }

  async submitNext(): Promise<boolean> {
    // An iterator that throws has ended.
    this.#state = "ended";
    const next = this.#iterator.next();
    const step = isPromise(next) ? await this.#read(next) : next;
    if (step.done) return false;
    this.#state = "idle";
    this.#intake.submit(step.value);
    return true;
  }

  async close(): Promise<void> {
    if (this.#state === "ended") return;
    const close = async (): Promise<unknown> => await this.#iterator.return?.();
    // A generator that is reading closes only after that read, which may be never.
    if (this.#state === "reading") close().catch(() => {});
    else await close();
  }

  /** It rejects if no input is wanted any more, though the read goes on. */
  #read(
    next: PromiseLike<IteratorResult<unknown>>,
  ): Promise<IteratorResult<unknown>> {
    const { target, signal } = this.#intake;
    const { closed } = target.supervisor;
    this.#state = "reading";
    return new Promise((resolve, reject) => {
      let isAwaited = true;
      const stopAwaiting = (): void => {
        isAwaited = false;
        unlisten(signal, onAbort);
        unlisten(closed, onClose);
      };
      const giveUp = (reason: unknown): void => {
        stopAwaiting();
        reject(reason);
      };
      const onAbort = { abort: giveUp };
      // After a turn, as a source that is at its end makes the closed pool no failure.
      const onClose = { abort: () => afterTurn(() => giveUp(closed.reason)) };
      listen(signal, onAbort);
      listen(closed, onClose);
      if (signal.aborted) giveUp(signal.reason);
      else if (closed.aborted) onClose.abort();
      Promise.resolve(next).then((step) => {
        this.#state = step.done ? "ended" : "idle";
        if (!isAwaited && !step.done) this.#intake.drop(step.value);
        stopAwaiting();
        resolve(step);
      }).catch((error) => {
        this.#state = "ended";
        giveUp(error);
      });
    });
  }
}

type Progress = "submitted" | "done" | "no vacancy" | "interrupted";

class ChannelSource implements Source {
  readonly owesStarts: boolean;
  readonly #iterator: QueueIterator<unknown>;
  readonly #intake: Intake;
  readonly #operation: Operation<Progress>;
  #wait: Waiter | undefined = undefined;
  /** Set if it is to take an item although no worker is free. */
  #isOvertaken = false;

  constructor(iterator: QueueIterator<unknown>, intake: Intake) {
    const { core, next } = QueueIterator.partsOf(iterator);
    this.owesStarts = !intake.readsAhead;
    this.#iterator = iterator;
    this.#intake = intake;
    this.#operation = core.taking((urgency, waiter) => {
      if (waiter) this.#isOvertaken = false;
      if (!core.isCompleted && !this.#mayTake()) {
        const isReadable = core.readable();
        if (isReadable !== false) return isReadable && "no vacancy";
      }
      const step = next.attempt(urgency, waiter);
      if (step === undefined) return undefined;
      if (step.done) return "done";
      intake.submit(step.value);
      return "submitted";
    });
    listen(intake.signal, this);
    listen(intake.target.supervisor.closed, this);
  }

  async submitNext(): Promise<boolean> {
    const { target: { supervisor }, signal } = this.#intake;
    const { options } = QueueIterator.partsOf(this.#iterator);
    this.#isOvertaken = false;
    for (;;) {
      const progress = await attemptOrWait(this.#operation, options, (wait) => {
        this.#wait = wait;
      });
      if (progress === "submitted") return true;
      if (progress === "done") return false;
      if (progress === "interrupted") continue;
      const vacancy = await supervisor.waitForVacancy(signal);
      this.#isOvertaken = vacancy === "overtaken";
    }
  }

  /** The next attempt finds out why, and whether the channel has ended first. */
  abort(): void {
    this.#wait?.resolve("interrupted");
  }

  async close(): Promise<void> {
    unlisten(this.#intake.signal, this);
    unlisten(this.#intake.target.supervisor.closed, this);
    await this.#iterator.return();
  }

  /** Throws if it never may. */
  #mayTake(): boolean {
    const { target, signal, readsAhead } = this.#intake;
    signal.throwIfAborted();
    target.checkOpen();
    return readsAhead || this.#isOvertaken ||
      target.supervisor.vacancies.exists;
  }
}

export function sourceOf(iterator: AnyIterator, intake: Intake): Source {
  return iterator instanceof QueueIterator
    ? new ChannelSource(iterator, intake)
    : new IteratorSource(iterator, intake);
}
