// Invariant: no permit is granted that would take those held past the capacity.
// Permits change hands in the attempt of the call that is first in line, all of its
// weight or none. So a call that is cancelled has taken none, and a light call never
// overtakes a heavy one.

import {
  capacityOf,
  checkFunction,
  checkObject,
  checkSize,
} from "../internal/_check.ts";
import { disposeKey, type MaybeDisposable } from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { WaitOptions } from "../internal/types.ts";
import { call } from "../wait/_call.ts";
import { refuse } from "../wait/_yield.ts";
import { beginLoan, checkLoans } from "../wait/workerd/_loans.ts";
import { PermitLine, type PermitRequest as Request } from "./_permit_line.ts";

type PermitRequest = Request<Permit>;

/** The options of a {@linkcode Semaphore}. */
export interface SemaphoreOptions {
  /** The number of permits: an integer from 1 to 250,000,000. */
  capacity: number;
}

/** The options of a call that takes permits from a {@linkcode Semaphore}. */
export interface PermitOptions {
  /** How many permits it takes, all or none: from 1, the default, to `capacity`. */
  weight?: number | undefined;
}

/** What one call took from a {@linkcode Semaphore}. Disposing of it releases it. */
export interface Permit extends MaybeDisposable {
  /** Gives its whole weight back. A second call does nothing. */
  readonly release: () => void;
}

function weightOf(options: PermitOptions | undefined): number {
  const weight = options?.weight;
  return weight === undefined ? 1 : checkSize("acquire", "weight", weight);
}

/**
 * Limits how many things are under way at once, in one thread. Calls get their
 * permits in order. A signal or a timeout limits only the wait for one.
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
  /** Most calls want one permit, and share this. */
  readonly #requestForOne: PermitRequest = {
    line: this.#line,
    role: "takes",
    attempt: () => this.#tryGrant(1),
    weight: 1,
  };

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
   * rejects the waiting calls whose weight is now too great.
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
    checkSize("resize Semaphore", "capacity", capacity);
    const isLower = capacity < this.#capacity;
    this.#capacity = capacity;
    if (isLower) this.#rejectTooHeavy();
    else this.#line.serve();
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
   * @param options Its weight, and limits on the wait for a permit.
   * @returns What `work` gives. It rejects with what that throws.
   */
  async run<R>(
    work: () => R,
    options?: PermitOptions & WaitOptions,
  ): Promise<Awaited<R>> {
    checkFunction("run", "work", work);
    const signal = options?.signal;
    const permit = await this.acquire(options);
    try {
      // It may have aborted between the grant and now.
      if (signal?.aborted) throw signal.reason;
      return await work();
    } finally {
      permit.release();
    }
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
   * @param options Its weight, and limits on the wait.
   * @returns The permit, which must be released.
   */
  acquire(options?: PermitOptions & WaitOptions): Promise<Permit> {
    try {
      return call(this.#requestFor(options), options);
    } catch (error) {
      return refuse(error);
    }
  }

  /**
   * Takes a permit if enough are free, and no call waits.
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
   * @param options Its weight.
   * @returns The permit, or `undefined`.
   */
  tryAcquire(options?: PermitOptions): Permit | undefined {
    if (options !== undefined) checkObject("acquire", "options", options);
    const request = this.#requestFor(options);
    return this.#line.makeWay() ? request.attempt() : undefined;
  }

  #requestFor(options: PermitOptions | undefined): PermitRequest {
    const weight = weightOf(options);
    checkLoans();
    if (weight === 1) return this.#requestForOne;
    if (weight > this.#capacity) throw this.#tooHeavy(weight);
    const attempt = (): Permit | undefined => this.#tryGrant(weight);
    return { line: this.#line, role: "takes", attempt, weight };
  }

  #tryGrant(weight: number): Permit | undefined {
    // In workerd, a call may have been out of its line as the capacity was lowered.
    if (weight > this.#capacity) throw this.#tooHeavy(weight);
    if (this.#held + weight > this.#capacity) return undefined;
    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      this.#held -= weight;
      this.#line.serve();
      loan?.end();
    };
    const loan = beginLoan(release);
    this.#held += weight;
    return { release, [disposeKey()]: release } as unknown as Permit;
  }

  #rejectTooHeavy(): void {
    for (const { waiter, weight } of this.#line.heavierThan(this.#capacity)) {
      waiter.abort(this.#tooHeavy(weight));
    }
  }

  #tooHeavy(weight: number): RangeError {
    return new RangeError(
      `Cannot acquire: a weight of ${weight} is more than the capacity of ` +
        `${this.#capacity}`,
    );
  }
}
