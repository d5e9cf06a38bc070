import type { Condition } from "../atomic/_condition.ts";
import type { Attempt } from "../internal/_wait.ts";
import { keep, type Raw } from "../store/_cells.ts";
import { Coder } from "../store/_coder.ts";
import { SharedQueue } from "../store/_shared_queue.ts";
import type { Plan } from "../store/_plan.ts";
import { backingOf } from "./_backings.ts";
import { CloseReason } from "./_close_reason.ts";
import type { Core } from "./_core.ts";
import { WakingStore } from "./_waking_store.ts";

/** The inside of a `BlockingQueue`. */
export class SharedCore<T> extends SharedQueue<T> implements Core<T, Raw> {
  readonly filled: Condition;
  readonly drained: Condition;
  readonly emptied: Condition;
  readonly closed: Condition;
  readonly #coder: Coder<T>;
  readonly #store: WakingStore;
  readonly #reason: CloseReason;

  constructor(plan: Plan<T>) {
    const coder = new Coder(plan);
    const store = new WakingStore(plan, backingOf(plan));
    super(plan, coder, store);
    this.#coder = coder;
    this.#store = store;
    this.#reason = new CloseReason(plan.memory);
    this.filled = store.filled;
    this.drained = store.drained;
    this.emptied = store.emptied;
    this.closed = store.closed;
  }

  get evictedCount(): number {
    return this.#store.evicting?.evictedCount() ?? 0;
  }

  get isClosed(): boolean {
    return this.#store.isClosed();
  }

  get isCompleted(): boolean {
    return this.isClosed && this.isEmpty;
  }

  isReadable(): boolean {
    return !this.isEmpty;
  }

  isWritable(): boolean {
    return this.#store.evicting !== undefined || !this.isFull;
  }

  /** A producer also sleeps when the queue is out of bytes. */
  isJammed(): boolean {
    return this.isFull || this.drained.hasSleepers;
  }

  pack(value: T): Raw {
    return this.#coder.encode(value);
  }

  keep(item: Raw): Raw {
    return keep(item);
  }

  put(item: Raw): boolean {
    return this.#store.put(item);
  }

  tryEnqueue(value: T): boolean {
    return this.#store.offer(this.#coder.encode(value));
  }

  tryDequeue(): T | undefined {
    return this.#coder.decodeIfAny(this.#store.poll());
  }

  /** Blocks until `attempt` has taken something. */
  blockToTake<R>(attempt: Attempt<R>, timeout: number): R {
    return this.filled.block(attempt, timeout, this.drained);
  }

  close(reason: unknown): void {
    this.#reason.propose(reason);
    this.#store.close();
  }

  reason(): unknown {
    return this.#reason.read();
  }
}
