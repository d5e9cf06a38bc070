// An `AsyncQueue` of capacity 0. It never holds an item. A producer that waits
// carries its item in the line, and a consumer takes it from there. A producer
// that finds a consumer waiting offers its item while that line is served.

import { Line, VOID } from "../wait/_line.ts";
import { callBack, type Callbacks, LocalCore } from "./_local_core.ts";

/** The line of one side. Whoever joins it is news to the other side. */
class Side extends Line {
  other!: Side;

  override watch(mustServe: boolean): void {
    this.other.serve();
    super.watch(mustServe);
  }

  /** The first operation that puts or takes, and does not only look. */
  firstParty(): { readonly item?: unknown } | undefined {
    let place = this.first;
    while (place?.operation.role === "looks") place = place.next;
    return place?.operation;
  }
}

export class Rendezvous<T> extends LocalCore<T> {
  declare readonly filled: Side;
  declare readonly drained: Side;
  #offered: T | undefined = undefined;

  constructor(callbacks: Callbacks<T>) {
    super(0, callbacks, [new Side(), new Side()]);
    this.filled.other = this.drained;
    this.drained.other = this.filled;
  }

  override isReadable(): boolean {
    return this.upcoming() !== undefined;
  }

  override isWritable(): boolean {
    return this.filled.firstParty() !== undefined;
  }

  override put(item: T): boolean {
    const isBehind = this.drained.first || this.#offered !== undefined;
    if (this.isClosed || isBehind || !this.isWritable()) return false;
    this.#offered = item;
    this.filled.serve();
    const isTaken = this.#offered === undefined;
    this.#offered = undefined;
    return isTaken;
  }

  override upcoming(): T | undefined {
    if (this.#offered !== undefined) return this.#offered;
    return this.isClosed ? undefined : this.drained.firstParty()?.item as T;
  }

  override take(): T | undefined {
    if (!this.isReadable()) return undefined;
    let item = this.#offered;
    this.#offered = undefined;
    // Those ahead of the producer only asked whether a consumer had come.
    for (let place; item === undefined && (place = this.drained.first);) {
      item = place.operation.item as T | undefined;
      place.waiter.resolve(item === undefined ? true : VOID);
    }
    if (item === undefined) return undefined;
    callBack(this.callbacks.onEnqueued, item);
    callBack(this.callbacks.onDequeued, item);
    return item;
  }

  override drain(max = Infinity): T[] {
    const items = super.drain(max);
    while (items.length < max && this.isReadable()) {
      const item = this.take();
      if (item !== undefined) items.push(item);
    }
    return items;
  }
}
