// The reader of a generator task. The task may have sent as many items as its
// credit says, which the reader raises as it takes them.

import { checkInteger } from "../../internal/_check.ts";
import { Deque } from "../../internal/_deque.ts";
import { listen, unlisten } from "../../wait/_abort.ts";
import { answer } from "../../wait/_yield.ts";
import { STREAM } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import { Call } from "./_call.ts";
import type { Task } from "./_calls.ts";
import type { TrackedInput } from "./_tracked_input.ts";
import { kept, type Target } from "./_run.ts";
import type { Thread } from "./_thread.ts";

const MAX_WINDOW = 1_000_000_000;

type Step = IteratorResult<unknown, undefined>;

class Stream extends Call {
  readonly #target: Target;
  readonly #window: number;
  readonly #signal: AbortSignal | undefined;
  readonly #items = new Deque<unknown>();
  /** The calls of `next` that wait, in order. */
  readonly #readers = new Deque<(step: Promise<Step>) => void>();
  /** Until the first `next`. */
  #task: Task | undefined;
  #thread: Thread | undefined = undefined;
  /** The items that the reader has taken. It wraps, as the credit does. */
  #taken = 0;
  #failure: { error: unknown } | undefined = undefined;
  #isFinished = false;
  /** An abort also drops the items of a task that has ended. */
  readonly #dropper = { abort: (): void => this.input?.decide(true) };

  constructor(
    target: Target,
    task: Task | undefined,
    options: AnyCallOptions,
    tracked: TrackedInput | undefined,
  ) {
    super(target.supervisor.calls, () => {}, () => {});
    this.#target = target;
    this.#task = task;
    this.#window = this.credit = options?.window ?? 16;
    this.#signal = options?.signal;
    this.input = tracked;
    if (options) this.configure(options, tracked);
    if (tracked && this.#signal) listen(this.#signal, this.#dropper);
  }

  override get waitsFor(): string | undefined {
    const isFull = (this.#taken + this.#items.size | 0) === this.credit;
    return isFull ? "a stream's reader" : super.waitsFor;
  }

  next(): Promise<Step> {
    const { calls } = this.#target.supervisor;
    if (this.#task) this.#start(this.#task);
    const look = ():
      | true
      | undefined => (calls.answers.collect(), this.#hasStep() || undefined);
    if (this.#readers.size === 0 && !this.#hasStep() && this.#thread) {
      calls.answers.queue.filled.tryFirst(look);
    }
    if (this.#readers.size === 0 && this.#hasStep()) return this.#step();
    return new Promise((resolve) => this.#readers.push(resolve));
  }

  leave(): Promise<Step> {
    this.#finish(true);
    this.abort(undefined);
    return this.#step();
  }

  override onItem(item: unknown, thread: Thread): void {
    this.#thread = thread;
    this.#items.push(item);
    this.#serveReaders();
  }

  override resolve(): void {
    super.resolve(undefined);
    this.#serveReaders();
  }

  override reject(error: unknown): void {
    if (this.isSettled) return;
    super.reject(error);
    this.#task = undefined;
    this.#failure = { error };
    this.input?.decide(true);
    this.#serveReaders();
  }

  override fail(error: unknown): void {
    this.reject(error);
  }

  #start(task: Task): void {
    this.#task = undefined;
    try {
      this.#target.checkOpen();
      this.#target.submit(this, task);
    } catch (error) {
      this.abort(error);
    }
  }

  #hasStep(): boolean {
    return this.#items.size > 0 || this.isSettled;
  }

  #serveReaders(): void {
    while (this.#readers.size > 0 && this.#hasStep()) {
      this.#readers.takeFirst()!(this.#step());
    }
  }

  /** Items come before a failure, but not after the caller's own abort. */
  #step(): Promise<Step> {
    const signal = this.#signal;
    if (this.#items.size > 0 && !signal?.aborted) {
      const value = this.#items.takeFirst();
      this.#raiseCredit();
      return answer({ done: false, value });
    }
    const failure = signal?.aborted ? { error: signal.reason } : this.#failure;
    const end = answer<Step>({ done: true, value: undefined });
    if (this.#isFinished) return end;
    this.#finish(failure !== undefined);
    return failure ? end.then(() => Promise.reject(failure.error)) : end;
  }

  #finish(isDropped: boolean): void {
    this.#isFinished = true;
    this.#items.clear();
    if (this.#signal) unlisten(this.#signal, this.#dropper);
    this.input?.decide(isDropped);
  }

  /** By half a window at a time, so that a worker is not woken for each item. */
  #raiseCredit(): void {
    const credit = (this.#taken = this.#taken + 1 | 0) + this.#window | 0;
    if (this.id === 0 || 2 * (credit - this.credit | 0) < this.#window) return;
    this.#target.supervisor.calls.claims.setCredit(this.id, credit);
    this.credit = credit;
    this.#thread!.status.control.events.notify();
  }
}

export function stream<Item>(
  target: Target,
  name: string,
  input: unknown,
  options: AnyCallOptions,
): AsyncIterableIterator<Item> {
  const tracked = target.track(input, options);
  let call: Stream;
  try {
    const { window = 1 } = options ?? {};
    checkInteger("stream", "window", window, 1, MAX_WINDOW);
  } catch (error) {
    throw (tracked?.decide(true), error);
  }
  try {
    const task = kept(target.encode(STREAM, name, input, options));
    task.attachments?.detach();
    call = new Stream(target, task, options, tracked);
  } catch (error) {
    // A refusal comes where a `run`'s would: in the first promise.
    call = new Stream(target, undefined, undefined, tracked);
    call.reject(error);
  }
  return {
    next: () => call.next() as Promise<IteratorResult<Item>>,
    return: () => call.leave() as Promise<IteratorResult<Item>>,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
