import { Condition } from "../atomic/_condition.ts";
import { LINE } from "../atomic/_memory.ts";
import type { Attempt } from "../internal/_wait_line.ts";
import type { Block, Raw } from "../store/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import {
  type Backing,
  type Evicting,
  type Plan,
  REFUSED,
  type Store,
} from "../store/_store.ts";
import type { Lines } from "./_waits.ts";

/** Wraps a store, and wakes whoever sleeps on a change to it. */
export class WakingStore implements Store, Lines {
  readonly filled: Condition;
  readonly drained: Condition;
  readonly emptied: Condition;
  readonly closed: Condition;
  readonly evicting: Evicting | undefined;
  readonly #store: Store;

  constructor(plan: Plan, { store, evicting }: Backing) {
    const words = plan.memory.lines(3);
    this.filled = new Condition(words, LINE);
    this.drained = new Condition(words, 2 * LINE);
    this.emptied = new Condition(words, 2 * LINE);
    this.closed = new Condition(words, 3 * LINE);
    this.evicting = evicting;
    this.#store = store;
    plan.onFreed = () => this.drained.wake();
  }

  /** Adds an item as `enqueue` does, evicting where the backing does so. */
  put(raw: Raw): boolean {
    const isAdded = this.evicting === undefined
      ? this.#store.offer(raw)
      : this.evicting.force(raw) !== REFUSED;
    if (isAdded) this.filled.wake();
    return isAdded;
  }

  /** Lets this object's waiting enqueues go first. False if some are left. */
  isNext(): boolean {
    if (this.drained.isEmpty) return true;
    this.drained.serve();
    return this.drained.isEmpty;
  }

  /** Blocks until `attempt` has taken something. */
  blockToTake<R>(attempt: Attempt<R>, timeout: number): R {
    return this.filled.block(attempt, timeout, this.drained);
  }

  offer(raw: Raw): boolean {
    if (!this.isNext() || !this.#store.offer(raw)) return false;
    this.filled.wake();
    return true;
  }

  offerMany(block: Block, start: number, end: number): number {
    const count = this.isNext() ? this.#store.offerMany(block, start, end) : 0;
    if (count > 0) this.filled.wake();
    return count;
  }

  poll(): Raw | undefined {
    const raw = this.#store.poll();
    if (raw !== undefined) this.drained.wake();
    return raw;
  }

  pollMany(target: Scalars, start: number, end: number): number {
    const count = this.#store.pollMany(target, start, end);
    if (count > 0) this.drained.wake();
    return count;
  }

  pollLatest(): Raw | undefined {
    const raw = this.#store.pollLatest();
    if (raw !== undefined) this.drained.wake();
    return raw;
  }

  remove(ticket: number): boolean {
    const isRemoved = this.#store.remove(ticket);
    if (isRemoved) this.drained.wake();
    return isRemoved;
  }

  close(): void {
    this.#store.close();
    this.#wakeEveryone();
  }

  recover(): void {
    this.#store.recover();
    this.#wakeEveryone();
  }

  size(): number {
    return this.#store.size();
  }

  isFull(): boolean {
    return this.#store.isFull();
  }

  isClosed(): boolean {
    return this.#store.isClosed();
  }

  peek(): Raw | undefined {
    return this.#store.peek();
  }

  ticket(): number {
    return this.#store.ticket();
  }

  snapshot(): Raw[] {
    return this.#store.snapshot();
  }

  #wakeEveryone(): void {
    this.filled.wakeAll();
    this.drained.wakeAll();
    this.closed.wakeAll();
  }
}
