import { Condition } from "../atomic/_condition.ts";
import { LINE } from "../atomic/_memory.ts";
import type { Block, Raw } from "../store/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import {
  type Backing,
  type Evicting,
  REFUSED,
  type Store,
} from "../store/_store.ts";
import type { Plan } from "../store/_plan.ts";

/** Wraps a store, and wakes whoever sleeps on a change to it. */
export class WakingStore implements Store {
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
    // A consumer that lingers for more must learn that none will come.
    if (isAdded || this.#isJammedOnSleepers()) this.filled.wake();
    return isAdded;
  }

  offer(raw: Raw): boolean {
    if (!this.drained.isNext() || !this.#store.offer(raw)) return false;
    this.filled.wake();
    return true;
  }

  offerMany(block: Block, start: number, end: number): number {
    const count = this.drained.isNext()
      ? this.#store.offerMany(block, start, end)
      : 0;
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

  #isJammedOnSleepers(): boolean {
    return this.filled.hasSleepers && this.drained.hasSleepers &&
      this.size() > 0;
  }

  #wakeEveryone(): void {
    this.filled.wakeAll();
    this.drained.wakeAll();
    this.closed.wakeAll();
  }
}
