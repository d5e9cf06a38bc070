import { Heap, type HeapItem } from "../internal/_heap.ts";
import {
  Line,
  type Operation,
  type Place,
  type Waiter,
} from "../wait/_line.ts";

export interface PermitRequest<R = unknown> extends Operation<R> {
  readonly weight: number;
}

interface HeavyCall extends HeapItem {
  readonly waiter: Waiter;
  readonly weight: number;
  readonly serial: number;
}

/** The calls that wait for a `Semaphore`. It finds the heaviest without a walk. */
export class PermitLine extends Line {
  readonly #heavyCalls = new Map<Place, HeavyCall>();
  readonly #byWeight = new Heap<HeavyCall>((a, b) => a.weight > b.weight);
  #serial = 0;

  override add(place: Place): void {
    super.add(place);
    const { weight } = place.operation as PermitRequest;
    if (weight === 1) return;
    this.#serial++;
    const serial = this.#serial;
    const call = { waiter: place.waiter, weight, serial, heapIndex: 0 };
    this.#heavyCalls.set(place, call);
    this.#byWeight.add(call);
  }

  override remove(place: Place): void {
    super.remove(place);
    if ((place.operation as PermitRequest).weight === 1) return;
    this.#byWeight.remove(this.#heavyCalls.get(place)!);
    this.#heavyCalls.delete(place);
  }

  /** In the order of the calls. */
  heavierThan(limit: number): HeavyCall[] {
    const calls = this.#byWeight.leading(({ weight }) => weight > limit);
    return calls.sort((a, b) => a.serial - b.serial);
  }
}
