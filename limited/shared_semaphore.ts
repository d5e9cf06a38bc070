// All of its state is one word: [ closed: 1 | permits held: 30 ].
//
// Invariant: no more permits are held than the capacity. An acquire takes effect at its
// swap, which a close makes fail, and a release at its subtraction.

import { CACHE_LINE, Memory, reopen } from "../atomic/_memory.ts";
import { capacityOf } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { SharedStructure } from "../internal/structures.ts";
import type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { attemptOrWait } from "../wait/_call.ts";
import { ClosableLine } from "../wait/_closable_line.ts";
import type { Operation } from "../wait/_line.ts";
import { isThreadStopped } from "../wait/_stopped.ts";
import { checkSyncWait } from "../wait/_sync.ts";
import { refuse } from "../wait/_yield.ts";
import { checkLoans } from "../wait/workerd/_loans.ts";
import { newPermit, type Permit, runWithPermit } from "./_permit.ts";
import type { PermitOptions, SemaphoreOptions } from "./semaphore.ts";

const STATE = CACHE_LINE;
/** It is above any capacity, so a closed semaphore looks full. */
const CLOSED = 0x40000000;

/** To ignore a weight would let too much through. */
function checkUnweighted(options: object | undefined): void {
  if (options === undefined) return;
  const { weight, priority }: PermitOptions = Object(options);
  if (weight === undefined && priority === undefined) return;
  throw new TypeError(
    "Cannot acquire: a SharedSemaphore has no weights or priorities",
  );
}

/**
 * Limits how many things are under way at once, over all threads. With a capacity of 1 it
 * is a mutex.
 *
 * - The calls on one object get their permits in order. Between threads, the first wins.
 * - Lock-free. A thread that dies keeps its permits, so `close` the semaphore then.
 *
 * @example Usage
 * ```ts
 * import { SharedSemaphore } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const mutex = new SharedSemaphore({ capacity: 1 });
 * assertEquals(await mutex.run(() => mutex.size), 0);
 * ```
 */
export class SharedSemaphore implements SharedStructure {
  /** The number of permits. */
  readonly capacity: number;
  readonly #memory: Memory;
  readonly #words: Int32Array;
  readonly #line: ClosableLine;
  readonly #acquiring: Operation<Permit>;

  /**
   * Creates a semaphore whose permits are all free.
   *
   * @param options The number of permits.
   */
  constructor(options: SemaphoreOptions) {
    const capacity = capacityOf("SharedSemaphore", options);
    const memory = new Memory(options, {
      structure: "SharedSemaphore",
      instead: "Semaphore",
      settings: { capacity },
    });
    this.capacity = capacity;
    this.#memory = memory;
    this.#words = memory.lines(1);
    this.#line = new ClosableLine(memory);
    this.#acquiring = {
      line: this.#line,
      role: "takes",
      attempt: this.#attempt,
    };
    showInConsole<SharedSemaphore>(this, "size", "waiting", "capacity");
  }

  /**
   * Opens a semaphore that another thread created.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * assertEquals(SharedSemaphore.attach(mutex.handle).size, 1);
   * ```
   *
   * @param handle The semaphore's `handle`.
   * @returns Another object for the same semaphore.
   */
  static attach(handle: Handle): SharedSemaphore {
    return new SharedSemaphore(reopen("SharedSemaphore", handle));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "SharedSemaphore";
  }

  get handle(): Handle {
    return this.#memory.handle;
  }

  /** The number of free permits. Other threads may have changed it since. */
  get size(): number {
    checkLoans();
    return this.capacity - (Atomics.load(this.#words, STATE) & ~CLOSED);
  }

  /** The number of calls that wait on this object. */
  get waiting(): number {
    return this.#line.size;
  }

  /** Whether any thread has called `close`. */
  get isClosed(): boolean {
    return (Atomics.load(this.#words, STATE) & CLOSED) !== 0;
  }

  /**
   * Calls `work` with a permit held, until its result has settled. Work that has not
   * begun when the signal aborts never begins.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * assertEquals(await mutex.run(() => "done", { timeout: 1000 }), "done");
   * ```
   *
   * @typeParam R The type of the result.
   * @param work What to do.
   * @param options Limits on the wait for a permit.
   * @returns What `work` gives. It rejects with what that throws.
   */
  run<R>(work: () => R, options?: WaitOptions): Promise<Awaited<R>> {
    return runWithPermit(this, work, options);
  }

  /**
   * Waits for a permit.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * using _permit = await mutex.acquire();
   * assertEquals(mutex.size, 0);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails takes no permit.
   * @returns The permit, which must be released.
   */
  acquire(options?: WaitOptions): Promise<Permit> {
    try {
      checkUnweighted(options);
      checkLoans();
      return attemptOrWait(this.#acquiring, options);
    } catch (error) {
      return refuse(error);
    }
  }

  /**
   * Blocks the thread until it has a permit.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * using _permit = mutex.acquireSync();
   * assertEquals(mutex.size, 0);
   * ```
   *
   * @param options A timeout.
   * @returns The permit, which must be released.
   */
  acquireSync(options?: SyncWaitOptions): Permit {
    const timeout = checkSyncWait("acquireSync", "acquire", options);
    checkUnweighted(options);
    return this.#line.block(this.#attempt, timeout);
  }

  /**
   * Takes a permit, if this object's waiting calls leave one.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * using _permit = mutex.tryAcquire();
   * assertEquals(mutex.tryAcquire(), undefined);
   * ```
   *
   * @returns The permit, or `undefined` when none is free or the semaphore is closed.
   */
  tryAcquire(): Permit | undefined {
    checkLoans();
    return this.#line.makeWay() ? this.#take() : undefined;
  }

  /**
   * Makes waiting and later acquires fail with a `QueueClosedError`, in every thread.
   * Permits can still be released. Only the first call counts.
   *
   * @example Usage
   * ```ts
   * import { QueueClosedError, SharedSemaphore } from "@sluice/queues";
   * import { assertRejects } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * mutex.close("its holder has died");
   * await assertRejects(() => mutex.acquire(), QueueClosedError);
   * ```
   *
   * @param reason The `cause` of those errors. Other threads get it as text.
   */
  close(reason?: unknown): void {
    this.#line.close(reason, () => Atomics.or(this.#words, STATE, CLOSED));
  }

  /**
   * Wakes waiters that a terminated thread failed to wake. Its permits stay held.
   *
   * @example Usage
   * ```ts
   * import { SharedSemaphore } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const mutex = new SharedSemaphore({ capacity: 1 });
   * mutex.recover();
   * assertEquals(mutex.size, 1);
   * ```
   */
  recover(): void {
    this.#line.events.notifyAll();
  }

  readonly #attempt = (): Permit | undefined => {
    const permit = this.#take();
    if (permit !== undefined || !this.isClosed) return permit;
    throw this.#line.closedError("acquire: the semaphore is closed");
  };

  readonly #giveBack = (): void => {
    Atomics.add(this.#words, STATE, -1);
    this.#line.events.notify();
    // Its own waiters need not wait for that wake-up.
    this.#line.serve();
  };

  #take(): Permit | undefined {
    if (isThreadStopped()) return undefined;
    for (;;) {
      const held = Atomics.load(this.#words, STATE);
      if (held >= this.capacity) return undefined;
      if (
        Atomics.compareExchange(this.#words, STATE, held, held + 1) === held
      ) {
        return newPermit(this.#giveBack, 1);
      }
    }
  }
}
