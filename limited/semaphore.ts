// Invariant: the free permits and those that are held add up to the capacity. A
// permit changes hands in the attempt of the call that is first in line, so a
// call that is cancelled has taken none.

import { capacityOf, checkFunction } from "../internal/_check.ts";
import { disposeKey, type MaybeDisposable } from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { WaitOptions } from "../internal/types.ts";
import { call } from "../wait/_call.ts";
import { Line, type Operation } from "../wait/_line.ts";

/** The options of a {@linkcode Semaphore}. */
export interface SemaphoreOptions {
  /** The number of permits: an integer from 1 to 250,000,000. */
  capacity: number;
}

/** One of a {@linkcode Semaphore}'s permits. Disposing of it releases it. */
export interface Permit extends MaybeDisposable {
  /** Gives it back. A second call does nothing. */
  readonly release: () => void;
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
  /** The number of permits. */
  readonly capacity: number;
  #free: number;
  readonly #taking: Operation<Permit> = {
    line: new Line(),
    role: "takes",
    attempt: () => this.#free > 0 ? this.#grant() : undefined,
  };

  /**
   * Creates a semaphore whose permits are all free.
   *
   * @param options The number of permits.
   */
  constructor(options: SemaphoreOptions) {
    this.#free = this.capacity = capacityOf("Semaphore", options);
    showInConsole<Semaphore>(this, "size", "waiting", "capacity");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "Semaphore";
  }

  /** The number of free permits. */
  get size(): number {
    return this.#free;
  }

  /** The number of calls that wait for a permit. */
  get waiting(): number {
    return this.#taking.line.size;
  }

  /**
   * Calls `work` with a permit held, until its result has settled.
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
   * @param options Limits on the wait for a permit.
   * @returns What `work` gives. It rejects with what that throws.
   */
  async run<R>(work: () => R, options?: WaitOptions): Promise<Awaited<R>> {
    checkFunction("run", "work", work);
    const permit = await this.acquire(options);
    try {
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
   * const limit = new Semaphore({ capacity: 1 });
   * using _permit = await limit.acquire();
   * assertEquals(limit.size, 0);
   * ```
   *
   * @param options Limits on the wait.
   * @returns The permit, which must be released.
   */
  acquire(options?: WaitOptions): Promise<Permit> {
    return call(this.#taking, options);
  }

  /**
   * Takes a permit if one is free, and no call waits for it.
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
   * @returns The permit, or `undefined`.
   */
  tryAcquire(): Permit | undefined {
    const { line, attempt } = this.#taking;
    return line.makeWay() ? attempt() : undefined;
  }

  #grant(): Permit {
    let isHeld = true;
    const release = (): void => {
      if (!isHeld) return;
      isHeld = false;
      this.#free++;
      this.#taking.line.serve();
    };
    this.#free--;
    return { release, [disposeKey()]: release } as unknown as Permit;
  }
}
