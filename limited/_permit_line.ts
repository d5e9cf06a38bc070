// The calls that wait for a `Semaphore`. Most have no priority, and cost no more than in any
// line. The others lie in a heap, and only the first of those is linked:
//
//   [ the heap's first, if above 0 ] ─ priority 0 ─ priority 0 ─ [ the same, if below 0 ]

import { Heap, type HeapItem } from "../internal/_heap.ts";
import {
  Line,
  type Operation,
  type Place,
  type Waiter,
} from "../wait/_line.ts";
import type { Permit } from "./_permit.ts";

/** A call with a weight or a priority has one of its own. */
export interface PermitRequest extends Operation<Permit>, HeapItem {
  readonly weight: number;
  readonly priority: number;
  /** Counts such calls. */
  readonly serial: number;
  place: Place | undefined;
}

interface HeavyCall extends HeapItem {
  readonly waiter: Waiter;
  readonly weight: number;
  readonly serial: number;
}

/** What a place that is not linked has before it, so that it is not taken for the first. */
const SOME_PLACE = {} as Place;

function requestOf(place: Place): PermitRequest {
  return place.operation as PermitRequest;
}

function isAhead(a: PermitRequest, b: PermitRequest): boolean {
  return a.priority > b.priority ||
    a.priority === b.priority && a.serial < b.serial;
}

export class PermitLine extends Line {
  readonly #heavyCalls = new Map<Place, HeavyCall>();
  readonly #byWeight = new Heap<HeavyCall>((a, b) => a.weight > b.weight);
  readonly #byPriority = new Heap<PermitRequest>(isAhead);

  /** Whether a new call of this priority would be first. */
  wouldLead(priority: number): boolean {
    return this.makeWay() || priority > requestOf(this.first!).priority;
  }

  override add(place: Place): void {
    const request = requestOf(place);
    const { weight, priority, serial } = request;
    this.#unlinkTop();
    super.add(place);
    if (priority !== 0) {
      this.#hide(place);
      request.place = place;
      this.#byPriority.add(request);
    }
    this.#linkTop();
    if (weight === 1) return;
    const call = { waiter: place.waiter, weight, serial, heapIndex: 0 };
    this.#heavyCalls.set(place, call);
    this.#byWeight.add(call);
  }

  override restore(place: Place, isLater: (other: Place) => boolean): void {
    if (requestOf(place).priority !== 0) return this.add(place);
    super.restore(place, (other) => {
      const { priority } = requestOf(other);
      return priority === 0 ? isLater(other) : priority < 0;
    });
  }

  override remove(place: Place): void {
    const request = requestOf(place);
    if (request.priority === 0) super.remove(place);
    else {
      this.#unlinkTop();
      this.#byPriority.remove(request);
      this.link(place, undefined);
      super.remove(place);
      this.#linkTop();
    }
    if (request.weight === 1) return;
    this.#byWeight.remove(this.#heavyCalls.get(place)!);
    this.#heavyCalls.delete(place);
  }

  /** In the order of the calls. It finds them without a walk. */
  heavierThan(limit: number): HeavyCall[] {
    const calls = this.#byWeight.leading(({ weight }) => weight > limit);
    return calls.sort((a, b) => a.serial - b.serial);
  }

  #hide(place: Place): void {
    this.unlink(place);
    place.previous = SOME_PLACE;
  }

  #unlinkTop(): void {
    const top = this.#byPriority.first;
    if (top) this.#hide(top.place!);
  }

  #linkTop(): void {
    const top = this.#byPriority.first;
    if (top) this.link(top.place!, top.priority > 0 ? this.first : undefined);
  }
}
