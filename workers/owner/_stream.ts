// The reader of a generator task. The task may have sent as many items as its
// credit says, which the reader raises as it takes them.
//
//   unread ──first `next`──▶ reading ──the last step, or `return`──▶ finished

import { checkInteger, Deque } from "../../internal/for_workers.ts";
import { answer, listen, unlisten } from "../../wait/for_workers.ts";
import { discardValue } from "../protocol/mod.ts";
import type { AnyCallOptions } from "../types.ts";
import {
  type CallRequest,
  dropAtOnce,
  originOf,
  PreparedCall,
  type Target,
} from "./_begin.ts";
import type { Call, Need, Receiver } from "./_call.ts";
import { addFrames, type CallSite, captureCallSite } from "./_stack.ts";
import type { Task } from "./_task.ts";
import type { TrackedInput } from "./_tracked_input.ts";

const DEFAULT_WINDOW = 16;
const MAX_WINDOW = 1_000_000_000;

type Step = IteratorResult<unknown, undefined>;

/** What comes after the last item. */
type Ending =
  | { readonly kind: "done" }
  | { readonly kind: "task error" | "rejection"; readonly error: unknown };

class StreamReader implements Receiver {
  readonly #target: Target;
  readonly #window: number;
  readonly #input: TrackedInput | undefined;
  /** These three stay unset if the call was refused. */
  readonly #prepared: PreparedCall | undefined;
  readonly #call: Call | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #items = new Deque<unknown>();
  /** The calls of `next` that wait, in order. */
  readonly #readers = new Deque<(step: Promise<Step>) => void>();
  #state: "unread" | "reading" | "finished" = "unread";
  #task: Task | undefined = undefined;
  /** Where it was first read, for the stack of its task's error. */
  #firstRead: CallSite | undefined = undefined;
  /** Set once the call is settled. */
  #ending: Ending | undefined = undefined;
  /** The items that the reader has taken, and that the task may send. Both wrap. */
  #taken = 0;
  #credit: number;
  /** With an `onDropped`: an abort drops the items, though the reader never comes back. */
  readonly #dropper = { abort: (): void => this.#dropItems() };

  constructor(target: Target, request: CallRequest) {
    this.#target = target;
    this.#window = request.window!;
    this.#credit = request.window!;
    this.#input = request.origin?.input;
    try {
      this.#prepared = new PreparedCall(target, request);
    } catch (error) {
      // A refusal comes where a `run`'s would: in the first promise.
      this.onRejection(error);
      return;
    }
    this.#call = this.#prepared.open(this);
    this.#signal = request.options?.signal;
    if (this.#input && this.#signal) listen(this.#signal, this.#dropper);
  }

  get need(): Need | undefined {
    const sent = this.#taken + this.#items.size | 0;
    return sent === this.#credit ? "a stream's reader" : undefined;
  }

  next(): Promise<Step> {
    if (this.#state === "unread") this.#start();
    const isFirstInLine = this.#readers.size === 0;
    if (isFirstInLine && !this.#hasStep()) this.#spinForItem();
    if (isFirstInLine && this.#hasStep()) return this.#takeStep();
    return new Promise((resolve) => this.#readers.push(resolve));
  }

  leave(): Promise<Step> {
    if (this.#state !== "finished") this.#dropTaskError();
    this.#finish();
    this.#call?.abort(undefined);
    return this.#takeStep();
  }

  onItem(item: unknown): void {
    this.#items.push(item);
    this.#serveReaders();
  }

  onResult(): void {
    this.#end({ kind: "done" });
  }

  onTaskError(error: unknown): void {
    addFrames(error, this.#firstRead!);
    this.#end({ kind: "task error", error });
  }

  onRejection(error: unknown): void {
    this.#end({ kind: "rejection", error });
  }

  #start(): void {
    this.#state = "reading";
    if (this.#ending) return;
    this.#firstRead = captureCallSite(this.next);
    const call = this.#call!;
    try {
      this.#target.checkOpen();
    } catch (error) {
      return call.abort(error);
    }
    this.#task = this.#prepared!.submit(call);
  }

  /** Worth it only once the task runs. It gives way to a callback that has come. */
  #spinForItem(): void {
    if (this.#task?.state !== "running") return;
    const { answers, userCode } = this.#target.supervisor;
    answers.queue.filled.tryFirst(() => {
      answers.collect();
      return this.#hasStep() || userCode.hasJobsFor(undefined) || undefined;
    });
  }

  #end(ending: Ending): void {
    this.#ending = ending;
    if (ending.kind !== "done") this.#input?.decide("dropped");
    this.#serveReaders();
  }

  #hasStep(): boolean {
    return this.#items.size > 0 || this.#ending !== undefined;
  }

  #serveReaders(): void {
    while (this.#readers.size > 0 && this.#hasStep()) {
      const resolve = this.#readers.takeFirst()!;
      resolve(this.#takeStep());
    }
  }

  /** Items come before a failure, but not after the caller's own abort. */
  #takeStep(): Promise<Step> {
    const signal = this.#signal;
    if (this.#items.size > 0 && !signal?.aborted) {
      const value = this.#items.takeFirst();
      this.#raiseCredit();
      return answer({ done: false, value });
    }
    const last: Step = { done: true, value: undefined };
    if (this.#state === "finished") return answer(last);
    if (signal?.aborted) this.#dropTaskError();
    const ending: Ending = signal?.aborted
      ? { kind: "rejection", error: signal.reason }
      : this.#ending!;
    if (ending.kind === "done") this.#input?.decide("delivered");
    this.#finish();
    if (ending.kind === "done") return answer(last);
    // Behind `answer`, so that it settles after the steps before it.
    return answer(undefined).then(() => Promise.reject(ending.error));
  }

  #finish(): void {
    this.#state = "finished";
    this.#dropItems();
    if (this.#signal) unlisten(this.#signal, this.#dropper);
  }

  #dropItems(): void {
    while (this.#items.size > 0) discardValue(this.#items.takeFirst());
    this.#input?.decide("dropped");
  }

  /** For when the reader will never get it. */
  #dropTaskError(): void {
    if (this.#ending?.kind === "task error") discardValue(this.#ending.error);
  }

  /** By half a window at a time, so that a worker is not woken for each item. */
  #raiseCredit(): void {
    this.#taken = this.#taken + 1 | 0;
    const credit = this.#taken + this.#window | 0;
    if (2 * (credit - this.#credit | 0) < this.#window) return;
    this.#credit = credit;
    this.#target.supervisor.scheduler.raiseCredit(this.#task!, credit);
  }
}

export function stream<Item>(
  target: Target,
  name: string,
  input: unknown,
  options: AnyCallOptions,
): AsyncIterableIterator<Item> {
  const origin = originOf(target, input, options);
  const { window = DEFAULT_WINDOW } = options ?? {};
  try {
    checkInteger("stream", "window", window, 1, MAX_WINDOW);
  } catch (error) {
    dropAtOnce(target, origin);
    throw error;
  }
  const method = "stream";
  const request = { method, name, input, options, origin, window } as const;
  const reader = new StreamReader(target, request);
  return {
    next: () => reader.next() as Promise<IteratorResult<Item>>,
    return: () => reader.leave() as Promise<IteratorResult<Item>>,
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
