// An `AsyncQueue` of capacity 0. It never holds an item: whichever side comes
// second serves the other's line, and the item changes hands in that one step.

import { callBack, type Callbacks, LocalCore } from "./_local_core.ts";

/** An item that is being handed over, or a consumer's empty hand. */
interface Hand<T> {
  item: T | undefined;
  /** Whether the producer has let go of it, or is to. */
  isTaken: boolean;
}

export class Rendezvous<T> extends LocalCore<T> {
  /** Set while a producer serves the consumers, or a consumer the producers. */
  #offered: Hand<T> | undefined = undefined;
  #asking: Hand<T> | undefined = undefined;

  constructor(callbacks: Callbacks<T>) {
    super(0, callbacks);
    this.filled.partner = this.drained;
    this.drained.partner = this.filled;
  }

  override isReadable(): boolean {
    if (this.isClosed) return false;
    return this.#offered ? !this.#offered.isTaken : this.drained.hasActors;
  }

  override isWritable(): boolean {
    return this.#asking
      ? this.#asking.item === undefined
      : this.filled.hasActors;
  }

  override put(item: T): boolean {
    if (this.isClosed || !this.isWritable()) return false;
    if (this.#asking) {
      this.#asking.item = item;
      return this.#asking.isTaken;
    }
    const outer = this.#offered;
    const hand = this.#offered = { item, isTaken: false };
    this.filled.flush();
    this.#offered = outer;
    // A callback may have made a call that the spent hand kept waiting.
    if (hand.isTaken) this.drained.serve();
    return hand.isTaken;
  }

  override tryDequeue(): T | undefined {
    const item = this.#ask(true);
    if (item === undefined) return undefined;
    const { onEnqueued, onDequeued } = this.callbacks;
    if (onEnqueued !== undefined) callBack(onEnqueued, item);
    if (onDequeued !== undefined) callBack(onDequeued, item);
    return item;
  }

  override upcoming(): T | undefined {
    return this.#ask(false);
  }

  override drain(max = Infinity): T[] {
    const items: T[] = [];
    for (
      let item;
      items.length < max && (item = this.tryDequeue()) !== undefined;
    ) {
      items.push(item);
    }
    return items;
  }

  #ask(isTaken: boolean): T | undefined {
    if (!this.isReadable()) return undefined;
    if (this.#offered) {
      this.#offered.isTaken = isTaken;
      return this.#offered.item;
    }
    const hand: Hand<T> = this.#asking = { item: undefined, isTaken };
    this.drained.flush();
    this.#asking = undefined;
    return hand.item;
  }
}
