// Invariant: no permit is granted that would take those held past the capacity.
// Permits change hands in the attempt of the call that is first in line, all of its
// weight or none. So a call that is cancelled has taken none, and a light call never
// overtakes a heavy one of the same priority or a higher.

import {
  capacityOf,
  checkObject,
  checkSize,
  mustBe,
} from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { WaitOptions } from "../internal/types.ts";
import { attemptOrWait, look } from "../wait/_call.ts";
import { Line, VOID } from "../wait/_line.ts";
import { refuse } from "../wait/_yield.ts";
import { checkLoans } from "../wait/workerd/_loans.ts";
import { newPermit, type Permit, runWithPermit } from "./_permit.ts";
import { PermitLine, type PermitRequest } from "./_permit_line.ts";

/** The options of a {@linkcode Semaphore} or a `SharedSemaphore`. */
export interface SemaphoreOptions {
  /** The number of permits: an integer from 1 to 250,000,000. */
  capacity: number;
}

/** The options of a call that takes permits from a {@linkcode Semaphore}. */
export interface PermitOptions {
  /** How many permits it takes, all or none: from 1, the default, to `capacity`. */
  weight?: number | undefined;
  /** Any finite number, and 0 by default. Higher ones are served first, equal ones in order. */
  priority?: number | undefined;
}

function priorityOf(options: PermitOptions | undefined): number {
  const priority = options?.priority;
  if (priority === undefined || Number.isFinite(priority)) return priority ?? 0;
  throw mustBe("acquire", "priority", "a finite number", priority, RangeError);
}

function weightOf(options: PermitOptions | undefined): number {
  const weight = options?.weight;
  return weight === undefined ? 1 : checkSize("acquire", "weight", weight);
}

/**
 * Limits how many things are under way at once, in one thread. Calls get their
 * permits by priority, and then in order. A signal or a timeout limits only the wait for one.
 *
 * @example Usage
 * ```ts
 * import { Semaphore } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const limit = new Semaphore({ capacity: 2 });
 * const calls = [1, 2, 3].map((n) => limit.run(() => Promise.resolve(2 * n)));
 * assertEquals([limit.waiting, await Promise.all(calls)], [1, [2, 4, 6]]);
 * ```
 */
export class Semaphore {
  #capacity: number;
  #held = 0;
  readonly #line = new PermitLine();
  /** The calls of `whenIdle`. */
  readonly #idleLine = new Line();
  #latestSerial = 0;
  readonly #serveIdleLine = (): unknown => this.#idleLine.serve();
  /** Most calls want one permit, have no priority, and share this. */
  readonly #plainRequest = this.#newRequest(1, 0);

  /**
   * Creates a semaphore whose permits are all free.
   *
   * @param options The number of permits.
   */
  constructor(options: SemaphoreOptions) {
    this.#capacity = capacityOf("Semaphore", options);
    showInConsole<Semaphore>(this, "size", "waiting", "capacity");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "Semaphore";
  }

  /** The number of permits. */
  get capacity(): number {
    return this.#capacity;
  }

  /**
   * Raising it serves waiting calls at once. Lowering it takes no permit back, and
   * rejects the waiting calls whose weight is now too great. But 0 is a pause: all calls
   * wait, whatever their weight.
   *
   * @example Usage
   * ```ts
   * import { Semaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const limit = new Semaphore({ capacity: 1 });
   * using _permit = await limit.acquire();
   * limit.capacity = 3;
   * assertEquals(limit.size, 2);
   * ```
   */
  set capacity(capacity: number) {
    if (capacity !== 0) checkSize("resize Semaphore", "capacity", capacity);
    this.#capacity = capacity;
    if (capacity === 0) return;
    for (const { waiter, weight } of this.#line.heavierThan(capacity)) {
      waiter.abort(this.#tooHeavy(weight));
    }
    this.#line.serve();
  }

  /** The number of free permits. It is never negative. */
  get size(): number {
    checkLoans();
    return Math.max(0, this.#capacity - this.#held);
  }

  /** The number of calls that wait for a permit. */
  get waiting(): number {
    return this.#line.size;
  }

  /**
   * Calls `work` with a permit held, until its result has settled. Work that has not
   * begun when the signal aborts never begins.
   *
   * @example Usage
   * ```ts
   * import { Semaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const limit = new Semaphore({ capacity: 1 });
   * assertEquals(await limit.run(() => limit.size, { timeout: 100 }), 0);
   * ```
   *
   * @typeParam R The type of the result.
   * @param work What to do.
   * @param options Its weight and priority, and limits on the wait for a permit.
   * @returns What `work` gives. It rejects with what that throws.
   */
  run<R>(
    work: () => R,
    options?: PermitOptions & WaitOptions,
  ): Promise<Awaited<R>> {
    return runWithPermit(this, work, options);
  }

  /**
   * Waits for a permit.
   *
   * @example Usage
   * ```ts
   * import { Semaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const megabytes = new Semaphore({ capacity: 100 });
   * using _permit = await megabytes.acquire({ weight: 30 });
   * assertEquals(megabytes.size, 70);
   * ```
   *
   * @param options Its weight and priority, and limits on the wait.
   * @returns The permit, which must be released.
   */
  acquire(options?: PermitOptions & WaitOptions): Promise<Permit> {
    try {
      return attemptOrWait(this.#requestFor(options), options);
    } catch (error) {
      return refuse(error);
    }
  }

  /**
   * Takes a permit if enough are free, and no call waits but those of a lower priority.
   *
   * @example Usage
   * ```ts
   * import { Semaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const limit = new Semaphore({ capacity: 1 });
   * using _permit = limit.tryAcquire();
   * assertEquals(limit.tryAcquire(), undefined);
   * ```
   *
   * @param options Its weight and priority.
   * @returns The permit, or `undefined`.
   */
  tryAcquire(options?: PermitOptions): Permit | undefined {
    if (options !== undefined) checkObject("acquire", "options", options);
    const request = this.#requestFor(options);
    return this.#line.wouldLead(request.priority)
      ? request.attempt()
      : undefined;
  }

  /**
   * Waits until no permit is held and no call waits.
   *
   * @example Usage
   * ```ts
   * import { Semaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const limit = new Semaphore({ capacity: 1 });
   * const done: number[] = [];
   * for (const n of [1, 2]) limit.run(() => done.push(n));
   * await limit.whenIdle();
   * assertEquals(done, [1, 2]);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns A promise that resolves then.
   */
  whenIdle(options?: WaitOptions): Promise<void> {
    const attempt = (): typeof VOID | undefined =>
      this.#held === 0 && this.#line.size === 0 ? VOID : undefined;
    return look(this.#idleLine, attempt, options);
  }

  #requestFor(options: PermitOptions | undefined): PermitRequest {
    const weight = weightOf(options);
    const priority = priorityOf(options);
    checkLoans();
    if (weight === 1 && priority === 0) return this.#plainRequest;
    this.#checkWeight(weight);
    return this.#newRequest(weight, priority);
  }

  #newRequest(weight: number, priority: number): PermitRequest {
    this.#latestSerial++;
    return {
      line: this.#line,
      role: "takes",
      attempt: () => this.#tryGrant(weight),
      onEnd: this.#serveIdleLine,
      weight,
      priority,
      serial: this.#latestSerial,
      place: undefined,
      heapIndex: 0,
    };
  }

  #tryGrant(weight: number): Permit | undefined {
    // In workerd, a call may have been out of its line as the capacity was lowered.
    this.#checkWeight(weight);
    if (this.#held + weight > this.#capacity) return undefined;
    this.#held += weight;
    return newPermit(this.#giveBack, weight);
  }

  readonly #giveBack = (weight: number): void => {
    this.#held -= weight;
    this.#line.serve();
    this.#idleLine.serve();
  };

  #checkWeight(weight: number): void {
    const isPaused = this.#capacity === 0;
    if (weight > this.#capacity && !isPaused) throw this.#tooHeavy(weight);
  }

  #tooHeavy(weight: number): RangeError {
    return new RangeError(
      `Cannot acquire: a weight of ${weight} is more than the capacity of ` +
        `${this.#capacity}`,
    );
  }
}
