// An `AsyncQueue` of capacity 0. It never holds an item. A producer that waits
// carries its item in the line, and a consumer takes it from there. A producer
// that finds a consumer waiting offers its item while that line is served.
//
// Invariant: callers wait on both sides at once only if they are one and the same
// `select`, which never meets itself. It holds up no other call: each goes past it,
// and meets it on the other side. In workerd, they also do while a consumer's request is
// being asked to take its turn.

import {
  Line,
  type Place,
  type Urgency,
  VOID,
  type Waiter,
} from "../wait/_line.ts";
import { callBack, type Callbacks, LocalCore } from "./_local_core.ts";

function isWaitingParty({ waiter, operation }: Place): boolean {
  return waiter.state === "waiting" && operation.role !== "looks";
}

/** The line of one side. Whoever joins it is news to the other side. */
class RendezvousLine extends Line {
  other!: RendezvousLine;

  override watch(): void {
    this.other.serve();
    super.watch();
  }

  override serve(urgency: Urgency = "patient"): boolean {
    let hasServed = super.serve(urgency);
    while (this.first && !this.isServing) {
      const place = this.#firstPastSelect();
      if (place === undefined || place === this.first) break;
      place.waiter.onTurn(place, urgency);
      if (place.isInLine) break;
      hasServed = true;
    }
    return hasServed;
  }

  override makeWay(urgency: Urgency = "patient"): boolean {
    return super.makeWay(urgency) || this.#firstPastSelect() === undefined;
  }

  override serveAll(): boolean {
    return super.serveAll() || this.#firstPastSelect() === undefined;
  }

  /** The first place of a call that is not in the middle of an attempt. */
  firstWaiting(): Place | undefined {
    let place = this.first;
    while (place && place.waiter.state !== "waiting") place = place.next;
    return place;
  }

  /** The same, of a call that puts or takes, and does not only look. */
  firstParty(): Place | undefined {
    let place = this.first;
    while (place && !isWaitingParty(place)) place = place.next;
    return place;
  }

  /** Whether any call but that of `waiter` is there to put or take. */
  hasPartyBeside(waiter: Waiter): boolean {
    for (let place = this.first; place; place = place.next) {
      if (place.waiter !== waiter && place.operation.role !== "looks") {
        return true;
      }
    }
    return false;
  }

  /** The first place, but for those of a `select` that waits on both sides. */
  #firstPastSelect(): Place | undefined {
    const select = this.other.firstParty()?.waiter;
    let place = this.first;
    while (place && place.waiter === select) place = place.next;
    return place;
  }
}

export class Rendezvous<T> extends LocalCore<T> {
  declare readonly filled: RendezvousLine;
  declare readonly drained: RendezvousLine;
  #offered: T | undefined = undefined;

  constructor(callbacks: Callbacks<T>) {
    super(0, callbacks, [new RendezvousLine(), new RendezvousLine()]);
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
    const consumer = this.filled.firstParty()?.waiter;
    if (this.isClosed || !consumer || this.#offered !== undefined) return false;
    // A producer in the line, which may be the caller, waits for the consumer to come.
    if (this.drained.hasPartyBeside(consumer)) return false;
    this.#offered = item;
    this.filled.serve();
    const isTaken = this.#offered === undefined;
    this.#offered = undefined;
    return isTaken;
  }

  override upcoming(): T | undefined {
    if (this.#offered !== undefined) return this.#offered;
    if (this.isClosed) return undefined;
    return this.drained.firstParty()?.operation.item as T | undefined;
  }

  override take(): T | undefined {
    if (!this.isReadable()) return undefined;
    let item = this.#offered;
    this.#offered = undefined;
    while (item === undefined) {
      const place = this.drained.firstWaiting();
      if (place === undefined) break;
      const { operation, waiter } = place;
      item = operation.item as T | undefined;
      // Those ahead of the producer only asked whether a consumer had come.
      if (item === undefined) waiter.resolve(true);
      else waiter.resolve(operation.onTaken?.() ?? VOID);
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
