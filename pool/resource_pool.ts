// A resource is being created, validated or destroyed, or is lent or idle.
// Invariant: `#placesTaken` covers them all, and no creation takes it past the capacity.
//
// Each step, a `create` or a `validate`, begins for one call. Its failure is that call's,
// but what it yields goes to the first call in line, so that calls are served in order.
// No call counts on another's step: one whose resource went to an earlier call begins a
// step again. So a step that hangs costs only its place.
//
// In workerd, a step begins only in the request of its call. A lease, and the place that a
// step holds, are loans of the request that took them: see `wait/workerd/_loans.ts`.

import {
  capacityOf,
  checkCallback,
  checkDuration,
  checkFunction,
  checkSize,
  checkWaitOptions,
} from "../internal/_check.ts";
import {
  disposeKey,
  makeDisposable,
  type MaybeDisposable,
} from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { isPromise } from "../internal/_is_promise.ts";
import type { WaitOptions } from "../internal/types.ts";
import { attemptOrWait, look } from "../wait/_call.ts";
import { Line, VOID } from "../wait/_line.ts";
import { startTimer } from "../wait/_start_timer.ts";
import { refuse } from "../wait/_yield.ts";
import { QueueClosedError } from "../wait/queue_closed_error.ts";
import { beginLoan, checkLoans } from "../wait/workerd/_loans.ts";
import type { CallContext } from "./_call_context.ts";
import { type Demand, DemandLine } from "./_demand_line.ts";
import { Inventory, type Resource } from "./_inventory.ts";
import { StepRunner, stepTimeoutError } from "./_step_runner.ts";

/**
 * The options of a {@linkcode ResourcePool}. Each function may be async. The times are
 * in milliseconds and unlimited by default. Only `workTimeout` keeps the process alive.
 */
export interface ResourcePoolOptions<T> {
  /**
   * The most resources that exist at once: an integer from 1 to 250,000,000. A step that
   * has timed out no longer counts.
   */
  capacity: number;
  /** Makes a resource. If it fails, the call that it began for rejects. */
  create: () => T | PromiseLike<T>;
  /** Sees an idle resource before it is lent. Exactly `false`, or a failure, destroys it. */
  validate?: ((resource: T) => unknown) | undefined;
  /** Ends a resource. Its place is then free, even if this fails. */
  destroy?: ((resource: T) => unknown) | undefined;
  /**
   * The longest that one `create`, `validate`, `isBroken` or `destroy` may take. After it, that
   * step has failed with a `TimeoutError`. A resource that still arrives is destroyed.
   */
  stepTimeout?: number | undefined;
  /**
   * Decides whether a resource is destroyed after the work of `run` has failed. Exactly
   * `false` keeps it. By default every error breaks it, and so does a failure of this.
   */
  isBroken?: ((error: unknown, resource: T) => unknown) | undefined;
  /**
   * The longest that the work of one `run` may take. After it, the call rejects with a
   * `TimeoutError`, and the resource is destroyed.
   */
  workTimeout?: number | undefined;
  /** A resource that has been idle for so long is destroyed. */
  idleTimeout?: number | undefined;
  /** A resource that has existed for so long is destroyed, but never while it is lent. */
  maxLifetime?: number | undefined;
  /** Hears of the failures that no call gets. By default they are logged. */
  onError?: ((error: unknown) => unknown) | undefined;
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
  readonly #create: () => T | PromiseLike<T>;
  readonly #validate: ((resource: T) => unknown) | undefined;
  readonly #destroy: ((resource: T) => unknown) | undefined;
  readonly #isBroken: ResourcePoolOptions<T>["isBroken"];
  readonly #workTimeout: number;
  readonly #steps: StepRunner;
  readonly #inventory: Inventory<T>;
  readonly #line = new DemandLine<ResourceLease<T>>(
    (demand) => this.#attempt(demand),
    () => this.#finishClosing(),
  );
  readonly #closing = new Line();
  /** By its error, the lease of each call that has passed `workTimeout`. */
  readonly #timeouts = new WeakMap<object, ResourceLease<T>>();
  #capacity: number;
  #placesTaken = 0;
  /** How many of those places are about to be free. */
  #destructions = 0;
  #inUse = 0;
  #isClosed = false;
  /** The call of `lease` that has yet to return, if any. */
  #callOnStack: Demand | undefined = undefined;

  /**
   * Creates a pool that has no resources yet.
   *
   * @param options Its capacity and times, and how to make, check and end a resource.
   */
  constructor(options: ResourcePoolOptions<T>) {
    const action = "create ResourcePool";
    this.#capacity = capacityOf("ResourcePool", options);
    const { create, stepTimeout, workTimeout, idleTimeout, maxLifetime } =
      options;
    checkFunction(action, "create", create);
    checkDuration(action, "stepTimeout", stepTimeout);
    checkDuration(action, "workTimeout", workTimeout);
    checkDuration(action, "idleTimeout", idleTimeout);
    checkDuration(action, "maxLifetime", maxLifetime);
    this.#create = create;
    this.#validate = checkCallback(action, "validate", options.validate);
    this.#destroy = checkCallback(action, "destroy", options.destroy);
    this.#isBroken = checkCallback(action, "isBroken", options.isBroken);
    this.#workTimeout = workTimeout ?? Infinity;
    this.#steps = new StepRunner({
      timeout: stepTimeout ?? Infinity,
      onError: checkCallback(action, "onError", options.onError),
      afterAsyncStep: () => this.#serve(),
    });
    this.#inventory = new Inventory({
      idleTimeout: idleTimeout ?? Infinity,
      maxLifetime: maxLifetime ?? Infinity,
      onExpired: (resource) => {
        this.#retire(resource);
        this.#serve();
      },
    });
    showInConsole<ResourcePool<T>>(this, "size", "waiting", "capacity");
    const { prototype } = ResourcePool;
    makeDisposable(prototype, prototype.close, "asyncDispose");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "ResourcePool";
  }

  /** The most resources that exist at once. */
  get capacity(): number {
    return this.#capacity;
  }

  /**
   * Raising it makes resources for the waiting calls. Lowering it destroys the resources that
   * are too many, as soon as they are not lent.
   *
   * @example Usage
   * ```ts
   * import { ResourcePool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ResourcePool({ capacity: 2, create: () => new Map() });
   * await pool.run(() => pool.run(() => {}));
   * pool.capacity = 1;
   * assertEquals(pool.size, 1);
   * ```
   */
  set capacity(capacity: number) {
    this.#capacity = checkSize("resize ResourcePool", "capacity", capacity);
    while (this.#hasSurplus && this.size > 0) {
      this.#retire(this.#inventory.oldestIdle!);
    }
    this.#serve();
  }

  /** The number of idle resources. */
  get size(): number {
    return this.#inventory.idleCount;
  }

  /** The number of resources that are lent. */
  get inUse(): number {
    checkLoans();
    return this.#inUse;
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
   * Lends `work` a resource, until its result has settled. Work that has not begun
   * when the signal aborts never begins.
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
   * @param work What to do. If it fails, the resource may be half used. So it is
   * destroyed, unless `isBroken` says `false`.
   * @param options Limits on the wait for a resource.
   * @returns What `work` gives.
   */
  async run<R>(
    work: (resource: T) => R,
    options?: WaitOptions,
  ): Promise<Awaited<R>> {
    checkFunction("run", "work", work);
    const signal = options?.signal;
    const lease = await this.lease(options);
    // It may have aborted between the loan and now.
    if (signal?.aborted) {
      lease.release();
      throw signal.reason;
    }
    try {
      const result = work(lease.value);
      const isTimed = this.#workTimeout !== Infinity && isPromise(result);
      const value =
        await (isTimed ? this.#timed(result, lease, options) : result);
      lease.release();
      return value as Awaited<R>;
    } catch (error) {
      this.#endAfterFailure(lease, error);
      throw error;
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
    checkLoans();
    // First, as it may run a `destroy` that closes the pool.
    this.#inventory.expireOverdue();
    if (this.#isClosed) {
      return refuse(new QueueClosedError("Cannot lease: the pool is closed"));
    }
    const outerCall = this.#callOnStack;
    const demand = this.#line.newDemand();
    this.#callOnStack = demand;
    const lease = attemptOrWait(demand, options);
    this.#callOnStack = outerCall;
    return lease;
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
   * @returns A promise that resolves when all resources are destroyed. It does not wait for a
   * step that has timed out.
   */
  async close(options?: WaitOptions): Promise<void> {
    checkWaitOptions(options);
    this.#isClosed = true;
    // Not left to the attempt, which a call whose signal has aborted never makes.
    this.#finishClosing();
    const attempt = (): typeof VOID | undefined =>
      this.#placesTaken === 0 && this.#line.size === 0 ? VOID : undefined;
    await look(this.#closing, attempt, options);
  }

  /** The result of some work, unless `workTimeout` comes first. */
  #timed(
    result: PromiseLike<unknown>,
    lease: ResourceLease<T>,
    options: WaitOptions | undefined,
  ): Promise<unknown> {
    const ms = this.#workTimeout;
    return new Promise((resolve, reject) => {
      const isPersistent = options?.persistent !== false;
      const timer = startTimer(ms, () => {
        const error = stepTimeoutError("work", ms);
        this.#timeouts.set(error, lease);
        reject(error);
      }, { isPersistent });
      Promise.resolve(result).finally(() => timer?.clear()).then(
        resolve,
        reject,
      );
    });
  }

  #endAfterFailure(lease: ResourceLease<T>, error: unknown): void {
    const isBroken = this.#isBroken;
    // Work that has timed out still uses its resource.
    const hasTimedOut = this.#timeouts.get(error as object) === lease;
    if (isBroken === undefined || hasTimedOut) return lease.discard();
    this.#steps.run("isBroken", () => isBroken(error, lease.value), {
      onValue: (verdict) =>
        verdict === false ? lease.release() : lease.discard(),
      onFailure: (failure) => {
        this.#steps.report(failure);
        lease.discard();
      },
    });
  }

  /** Whether more resources are to stay than the capacity now allows. */
  get #hasSurplus(): boolean {
    return this.#placesTaken - this.#destructions > this.#capacity;
  }

  /** Lends a resource to the call whose turn it is, or begins the steps that are due. */
  #attempt(demand: Demand): ResourceLease<T> | undefined {
    do {
      const resource = this.#resourceFor(demand);
      if (resource) return this.#lend(resource);
    } while (demand.waiter && this.#beginStep(demand));
    return undefined;
  }

  #resourceFor(demand: Demand): Resource<T> | undefined {
    // The newest, so that under a light load the others stay idle and expire.
    const resource = this.#inventory.newestIdle;
    return resource && this.#isFit(resource, demand) ? resource : undefined;
  }

  /** In workerd, for a call that needs a step while another request's call is first. */
  readonly #beginStepsOfThisRequest = (): void => {
    for (
      let first = this.#line.firstDemand;
      first;
      first = this.#line.firstDemand
    ) {
      if (this.#resourceFor(first) || !this.#beginStep(first)) break;
    }
    this.#serve();
  };

  /** With `validate`, a resource must have been made or checked since the call began. */
  #isFit(resource: Resource<T>, demand: Demand): boolean {
    return this.#validate === undefined ||
      resource.checkedUpToSerial >= demand.serial;
  }

  /** Returns false if no call needs a step that could begin. */
  #beginStep(first: Demand): boolean {
    const resource = this.#inventory.newestIdle;
    if (!resource && this.#placesTaken >= this.#capacity) return false;
    // A validation even for a call that has a creation under way, which may be slow.
    const demand = resource
      ? this.#line.earliestWithoutValidation(first)
      : this.#line.earliestWithoutStep(first);
    if (demand === undefined) return false;
    if (!demand.waiter!.isInItsRequest) {
      demand.waiter!.runInItsRequest(this.#beginStepsOfThisRequest);
      return false;
    }
    if (resource) this.#beginValidation(resource, demand);
    else this.#beginCreation(demand);
    return true;
  }

  /** A call that is on the stack needs none: its context is the present one. */
  #contextOf(demand: Demand): CallContext | undefined {
    return demand === this.#callOnStack ? undefined : demand.context;
  }

  #beginCreation(demand: Demand): void {
    this.#placesTaken++;
    this.#line.noteStepBegun(demand, "create");
    this.#steps.run("create", this.#create, {
      context: this.#contextOf(demand),
      onValue: (value) => {
        this.#line.noteStepEnded(demand, "create");
        this.#offer(this.#inventory.register(value));
      },
      onFailure: (error) => {
        const waiter = demand.waiter!;
        this.#placesTaken--;
        if (waiter.state === "over") this.#steps.report(error);
        else waiter.abort(error);
      },
      onLateValue: (value) => {
        this.#placesTaken++;
        this.#beginDestruction(value);
      },
    });
  }

  #beginValidation(resource: Resource<T>, demand: Demand): void {
    const validate = this.#validate!;
    const follow = (verdict: unknown): void => {
      this.#line.noteStepEnded(demand, "validate");
      const isSound = verdict !== false && !this.#inventory.isTooOld(resource);
      if (isSound) this.#offer(resource);
      else this.#retire(resource);
    };
    this.#inventory.take(resource);
    this.#line.noteStepBegun(demand, "validate");
    this.#steps.run("validate", () => validate(resource.value), {
      context: this.#contextOf(demand),
      onValue: follow,
      onFailure: (error) => {
        this.#steps.report(error);
        follow(false);
      },
    });
  }

  #beginDestruction(value: T): void {
    const destroy = this.#destroy;
    const freePlace = (): void => {
      this.#destructions--;
      this.#placesTaken--;
    };
    this.#destructions++;
    this.#steps.run("destroy", () => destroy?.(value), {
      onValue: freePlace,
      onFailure: (error) => {
        this.#steps.report(error);
        freePlace();
      },
    });
  }

  /** For a resource that has just been made or checked. */
  #offer(resource: Resource<T>): void {
    resource.checkedUpToSerial = this.#line.latestSerial;
    this.#keep(resource);
  }

  #keep(resource: Resource<T>): void {
    if (this.#hasSurplus) this.#retire(resource);
    else this.#inventory.putIdle(resource);
  }

  #retire(resource: Resource<T>): void {
    this.#inventory.forget(resource);
    this.#beginDestruction(resource.value);
  }

  #lend(resource: Resource<T>): ResourceLease<T> {
    this.#inventory.take(resource);
    this.#inUse++;
    resource.checkedUpToSerial = 0;
    let isHeld = true;
    const end = (fate: "reuse" | "destroy"): void => {
      if (!isHeld) return;
      isHeld = false;
      this.#inUse--;
      const isKept = fate === "reuse" && !this.#inventory.isTooOld(resource);
      if (isKept) this.#keep(resource);
      else this.#retire(resource);
      this.#serve();
      loan?.end();
    };
    const release = (): void => end("reuse");
    const discard = (): void => end("destroy");
    const loan = beginLoan(discard);
    const lease = {
      value: resource.value,
      release,
      discard,
      [disposeKey()]: release,
    };
    return lease as unknown as ResourceLease<T>;
  }

  #serve(): void {
    this.#line.serve();
    this.#finishClosing();
  }

  #finishClosing(): void {
    if (!this.#isClosed) return;
    this.#destroyUnneeded();
    this.#closing.serve();
  }

  /** For a pool that is closed. */
  #destroyUnneeded(): void {
    while (this.size > 0 && this.#line.size === 0) {
      this.#retire(this.#inventory.newestIdle!);
    }
  }
}

/**
 * `Symbol.asyncDispose` closes the pool.
 *
 * @ignore Or `deno doc` would print the class twice.
 */
export interface ResourcePool<T>
  extends MaybeDisposable<"asyncDispose", Promise<void>> {}
