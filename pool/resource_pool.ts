// A resource is being created, validated or destroyed, or is ready, lent or idle.
// Invariant: `#count` covers them all, and never passes the capacity.
//
// Resources are made ready for the line, not for one call: the first call takes
// whichever is ready first. So calls are served in order, and one that is cancelled
// leaves its resource to the next. Only a failure belongs to one call: the one for
// which the creation began.

import {
  capacityOf,
  checkCallback,
  checkFunction,
  checkWaitOptions,
} from "../internal/_check.ts";
import { Deque } from "../internal/_deque.ts";
import {
  disposeKey,
  makeDisposable,
  type MaybeDisposable,
} from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { isPromise } from "../internal/_is_promise.ts";
import { report } from "../internal/_report.ts";
import type { WaitOptions } from "../internal/types.ts";
import { call, look } from "../wait/_call.ts";
import { Line, type Operation, VOID, type Waiter } from "../wait/_line.ts";
import { refuse } from "../wait/_yield.ts";
import { QueueClosedError } from "../wait/queue_closed_error.ts";

/** The options of a {@linkcode ResourcePool}. Each function may be async. */
export interface ResourcePoolOptions<T> {
  /** The most resources that exist at once: an integer from 1 to 250,000,000. */
  capacity: number;
  /** Makes a resource. If it fails, the call that needed it rejects. */
  create: () => T | PromiseLike<T>;
  /** Sees an idle resource before it is lent. False or a throw destroys it. */
  validate?: ((resource: T) => unknown) | undefined;
  /** Ends a resource. If it fails, that is logged, and the place is free. */
  destroy?: ((resource: T) => unknown) | undefined;
}

/** A resource on loan. Only the first `release`, `discard` or disposal counts. */
export interface ResourceLease<T> extends MaybeDisposable {
  /** The resource. */
  readonly value: T;
  /** Gives it back, as `using` does. */
  readonly release: () => void;
  /** Has it destroyed, as it is broken. */
  readonly discard: () => void;
}

/** Calls `work`, and turns a throw into a rejection. */
function attempt<A, R>(
  work: (argument: A) => R,
  argument: A,
): R | Promise<never> {
  try {
    return work(argument);
  } catch (error) {
    return Promise.reject(error);
  }
}

function log(error: unknown): void {
  report("a ResourcePool", error);
}

/**
 * Lends at most `capacity` resources, such as connections, in one thread. It
 * makes them as they are needed, and serves calls in order.
 *
 * @example Usage
 * ```ts
 * import { ResourcePool } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * await using pool = new ResourcePool({
 *   capacity: 4,
 *   create: () => Promise.resolve({ isOpen: true }),
 *   validate: (connection) => connection.isOpen,
 *   destroy: (connection) => connection.isOpen = false,
 * });
 * assertEquals(await pool.run((connection) => connection.isOpen), true);
 * ```
 *
 * @typeParam T The type of the resources.
 */
export class ResourcePool<T> {
  /** The most resources that exist at once. */
  readonly capacity: number;
  readonly #create: () => T | PromiseLike<T>;
  readonly #validate: ((resource: T) => unknown) | undefined;
  readonly #destroy: ((resource: T) => unknown) | undefined;
  readonly #idle: T[] = [];
  readonly #ready = new Deque<T>();
  readonly #line = new Line();
  readonly #closing = new Line();
  readonly #taking: Operation<ResourceLease<T>> = {
    line: this.#line,
    role: "takes",
    attempt: (_, waiter) => this.#take(waiter),
    onEnd: () => this.#finishClosing(),
  };
  #count = 0;
  #creations = 0;
  #validations = 0;
  #isClosed = false;

  /**
   * Creates a pool that has no resources yet.
   *
   * @param options Its capacity, and how to make, check and end a resource.
   */
  constructor(options: ResourcePoolOptions<T>) {
    const action = "create ResourcePool";
    this.capacity = capacityOf("ResourcePool", options);
    checkFunction(action, "create", this.#create = options.create);
    this.#validate = checkCallback(action, "validate", options.validate);
    this.#destroy = checkCallback(action, "destroy", options.destroy);
    showInConsole<ResourcePool<T>>(this, "size", "waiting", "capacity");
    const { prototype } = ResourcePool;
    makeDisposable(prototype, prototype.close, "asyncDispose");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "ResourcePool";
  }

  /** The number of idle resources. */
  get size(): number {
    return this.#idle.length + this.#ready.size;
  }

  /** The number of calls that wait for a resource. */
  get waiting(): number {
    return this.#line.size;
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#isClosed;
  }

  /**
   * Lends `work` a resource, until its result has settled.
   *
   * @example Usage
   * ```ts
   * import { ResourcePool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ResourcePool({ capacity: 1, create: () => new Map() });
   * assertEquals(await pool.run((map) => map.size, { timeout: 100 }), 0);
   * ```
   *
   * @typeParam R The type of the result.
   * @param work What to do. The resource goes back even if it throws: where that
   * may leave it broken, use `lease` and `discard`.
   * @param options Limits on the wait for a resource.
   * @returns What `work` gives.
   */
  async run<R>(
    work: (resource: T) => R,
    options?: WaitOptions,
  ): Promise<Awaited<R>> {
    checkFunction("run", "work", work);
    const lease = await this.lease(options);
    try {
      return await work(lease.value);
    } finally {
      lease.release();
    }
  }

  /**
   * Waits for a resource.
   *
   * @example Usage
   * ```ts
   * import { ResourcePool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ResourcePool({ capacity: 1, create: () => new Map() });
   * using lease = await pool.lease();
   * assertEquals(lease.value.size, 0);
   * ```
   *
   * @param options Limits on the wait.
   * @returns The lease, which must be released or discarded.
   */
  lease(options?: WaitOptions): Promise<ResourceLease<T>> {
    if (this.#isClosed) {
      return refuse(new QueueClosedError("Cannot lease: the pool is closed"));
    }
    // What was made ready for a call that has gone may be stale by now.
    while (this.#ready.size > 0) this.#idle.push(this.#ready.takeFirst()!);
    return call(this.#taking, options);
  }

  /**
   * Refuses new calls, serves those that wait, and destroys each resource once
   * it is not needed.
   *
   * @example Usage
   * ```ts
   * import { ResourcePool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ResourcePool({ capacity: 1, create: () => new Map() });
   * await pool.run(() => {});
   * await pool.close();
   * assertEquals(pool.size, 0);
   * ```
   *
   * @param options Limits on the wait. The pool goes on closing after them.
   * @returns A promise that resolves when all resources are destroyed.
   */
  async close(options?: WaitOptions): Promise<void> {
    checkWaitOptions(options);
    this.#isClosed = true;
    this.#finishClosing();
    const isOver = (): boolean => this.#count + this.#line.size === 0;
    await look(this.#closing, () => isOver() ? VOID : undefined, options);
  }

  #take(waiter: Waiter | undefined): ResourceLease<T> | undefined {
    const isInLine = waiter && this.#line.first?.waiter === waiter;
    const calls = this.#line.size + (isInLine ? 0 : 1);
    while (this.#ready.size + this.#validations < calls) {
      const covered = this.#ready.size + this.#validations + this.#creations;
      const isNeeded = covered < calls && this.#count < this.capacity;
      // Even for a call that has a creation under way, which may be slow.
      if (this.#idle.length > 0) this.#revalidate(this.#idle.pop()!);
      else if (isNeeded && waiter) this.#make(this.#line.at(covered) ?? waiter);
      else break;
    }
    if (this.#ready.size > 0) return this.#lend(this.#ready.takeFirst()!);
  }

  #lend(value: T): ResourceLease<T> {
    let isHeld = true;
    const end = (isBroken: boolean) => (): void => {
      if (!isHeld) return;
      isHeld = false;
      if (isBroken) this.#end(value);
      else this.#idle.push(value);
      this.#serve();
    };
    const release = end(false);
    const lease = {
      value,
      release,
      discard: end(true),
      [disposeKey()]: release,
    };
    return lease as unknown as ResourceLease<T>;
  }

  #make(waiter: Waiter): void {
    this.#count++;
    const result = attempt(this.#create, undefined);
    if (!isPromise(result)) return this.#ready.push(result);
    this.#creations++;
    Promise.resolve(result).then((resource) => {
      this.#creations--;
      this.#ready.push(resource);
      this.#serve();
    }, (error) => {
      this.#creations--;
      this.#count--;
      if (waiter.state === "over") log(error);
      waiter.abort(error);
      this.#serve();
    });
  }

  #revalidate(resource: T): void {
    const follow = (verdict: unknown): void =>
      verdict === false ? this.#end(resource) : this.#ready.push(resource);
    const result = this.#validate && attempt(this.#validate, resource);
    if (!isPromise(result)) return follow(result);
    this.#validations++;
    Promise.resolve(result).catch(() => false).then((verdict) => {
      this.#validations--;
      follow(verdict);
      this.#serve();
    });
  }

  #end(resource: T): void {
    const result = this.#destroy && attempt(this.#destroy, resource);
    if (!isPromise(result)) return void this.#count--;
    const onEnded = (): void => (this.#count--, this.#serve());
    Promise.resolve(result).catch(log).then(onEnded);
  }

  #serve(): void {
    this.#line.serve();
    this.#finishClosing();
  }

  #finishClosing(): void {
    if (!this.#isClosed || this.#line.size > 0) return;
    while (this.#ready.size > 0) this.#end(this.#ready.takeFirst()!);
    while (this.#idle.length > 0) this.#end(this.#idle.pop()!);
    this.#closing.serve();
  }
}

/** `Symbol.asyncDispose` closes the pool. */
export interface ResourcePool<T>
  extends MaybeDisposable<"asyncDispose", Promise<void>> {}
