// The resources of a `ResourcePool`: which are idle, and when each expires.
//
//   oldest idle ⇄ … ⇄ newest idle
//
// A resource expires by its timer or by the clock, whichever tells first. A timer can be
// late, and a test may fake only one of the two. Only an idle resource is handed to
// `onExpired`: of any other, the pool asks `isTooOld` when it comes back.

import { type Linked, List } from "../internal/_list.ts";
import { IS_WORKERD, now } from "../internal/_runtime.ts";
import { Timer } from "../wait/_timer.ts";

/** A time limit that is running. */
class Expiry {
  readonly #end: number;
  readonly #timer: Timer | undefined = undefined;
  #hasFired = false;

  constructor(ms: number, onExpired: () => void) {
    this.#end = now() + ms;
    // In workerd a timer belongs to one request, and ends with it. So only the clock is used.
    if (IS_WORKERD) return;
    this.#timer = new Timer(ms, () => {
      this.#hasFired = true;
      onExpired();
    }).unref();
  }

  get isOver(): boolean {
    return this.#hasFired || now() >= this.#end;
  }

  cancel(): void {
    this.#timer?.clear();
  }
}

export interface Resource<T> extends Linked<Resource<T>> {
  readonly value: T;
  /** The serial number of the last call that may have it unchecked. The pool sets it. */
  checkedUpToSerial: number;
  lifetime: Expiry | undefined;
  idleness: Expiry | undefined;
}

export interface InventoryOptions<T> {
  readonly idleTimeout: number;
  readonly maxLifetime: number;
  /** It has to `forget` the resource. */
  readonly onExpired: (resource: Resource<T>) => void;
}

export class Inventory<T> {
  readonly #options: InventoryOptions<T>;
  readonly #idle = new List<Resource<T>>();

  constructor(options: InventoryOptions<T>) {
    this.#options = options;
  }

  get idleCount(): number {
    return this.#idle.size;
  }

  get oldestIdle(): Resource<T> | undefined {
    return this.#idle.first;
  }

  get newestIdle(): Resource<T> | undefined {
    return this.#idle.last;
  }

  /** Starts the life of a resource that has just been made. */
  register(value: T): Resource<T> {
    const resource: Resource<T> = {
      value,
      checkedUpToSerial: 0,
      lifetime: undefined,
      idleness: undefined,
      list: undefined,
      previous: undefined,
      next: undefined,
    };
    resource.lifetime = this.#expiryOf(resource, this.#options.maxLifetime);
    return resource;
  }

  putIdle(resource: Resource<T>): void {
    this.#idle.push(resource);
    resource.idleness = this.#expiryOf(resource, this.#options.idleTimeout);
  }

  /** Ends the idleness of a resource, if it is idle. */
  take(resource: Resource<T>): void {
    resource.list?.remove(resource);
    resource.idleness?.cancel();
    resource.idleness = undefined;
  }

  /** For a resource that is about to be destroyed. */
  forget(resource: Resource<T>): void {
    this.take(resource);
    resource.lifetime?.cancel();
  }

  isTooOld(resource: Resource<T>): boolean {
    return resource.lifetime?.isOver ?? false;
  }

  /** Expires what has been idle longest, and what would be lent next, if they are due. */
  expireOverdue(): void {
    const { onExpired } = this.#options;
    while (this.#isOverdue(this.oldestIdle)) onExpired(this.oldestIdle!);
    while (this.#isOverdue(this.newestIdle)) onExpired(this.newestIdle!);
  }

  #isOverdue(resource: Resource<T> | undefined): boolean {
    if (resource === undefined) return false;
    return resource.idleness?.isOver || this.isTooOld(resource);
  }

  #expiryOf(resource: Resource<T>, ms: number): Expiry | undefined {
    if (ms === Infinity) return undefined;
    return new Expiry(ms, () => {
      const isIdle = resource.list !== undefined;
      if (isIdle) this.#options.onExpired(resource);
    });
  }
}
