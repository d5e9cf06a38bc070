// All of its state is one word, so each call takes effect at one swap or load.
//
//   [ times that the count has reached zero: 32 | closed: 1 | count: 31 ]
//
// Invariant: the swap that takes the count to zero also counts that, unless the group is
// closed. So a waiter that wakes late still sees a zero that has passed.

import { CACHE_LINE, Memory, reopen } from "../atomic/_memory.ts";
import { checkInteger, checkOptions } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { SharedStructure } from "../internal/structures.ts";
import type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { look } from "../wait/_call.ts";
import { ClosableLine } from "../wait/_closable_line.ts";
import { type Attempt, VOID } from "../wait/_line.ts";
import { checkSyncWait } from "../wait/_sync.ts";

const MAX_COUNT = 0x7fffffff;
const COUNT = 0x7fffffffn;
const CLOSED = 0x80000000n;
const ONE_ZERO = 0x100000000n;

/**
 * Counts work that is not done, over all threads, and lets any wait until there is none.
 *
 * - `add` the work before you hand it on, and call `done` once it has added its own.
 * - Lock-free. The counts of a thread that dies stay, so `close` the group then.
 *
 * @example Usage
 * ```ts
 * import { WaitGroup } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const group = new WaitGroup();
 * group.add();
 * setTimeout(() => group.done());
 * await group.wait();
 * assertEquals(group.size, 0);
 * ```
 */
export class WaitGroup implements SharedStructure {
  readonly #memory: Memory;
  readonly #state: BigInt64Array;
  readonly #line: ClosableLine;

  /** Creates a group with no work. */
  constructor();
  /** @ignore Only `attach` gives options. */
  constructor(options: object = {}) {
    checkOptions("WaitGroup", options);
    const memory = new Memory(options, {
      structure: "WaitGroup",
      instead: "a Semaphore's whenIdle",
      settings: {},
    });
    this.#memory = memory;
    this.#state = new BigInt64Array(memory.lines(1).buffer, 4 * CACHE_LINE, 1);
    this.#line = new ClosableLine(memory);
    showInConsole<WaitGroup>(this, "size");
  }

  /**
   * Opens a group that another thread created.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * group.add(2);
   * assertEquals(WaitGroup.attach(group.handle).size, 2);
   * ```
   *
   * @param handle The group's `handle`.
   * @returns Another object for the same group.
   */
  static attach(handle: Handle): WaitGroup {
    return Reflect.construct(WaitGroup, [reopen("WaitGroup", handle)]);
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "WaitGroup";
  }

  get handle(): Handle {
    return this.#memory.handle;
  }

  /** The work that is not done. Other threads may have changed it since. */
  get size(): number {
    return Number(Atomics.load(this.#state, 0) & COUNT);
  }

  /** Whether any thread has called `close`. */
  get isClosed(): boolean {
    return (Atomics.load(this.#state, 0) & CLOSED) !== 0n;
  }

  /**
   * Adds work. To take the count below 0, or above 2³¹ − 1, is a `RangeError`, and
   * changes nothing.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * group.add(3);
   * assertEquals(group.size, 3);
   * ```
   *
   * @param count An integer, which may be negative.
   */
  add(count: number = 1): void {
    checkInteger("add to a WaitGroup", "count", count, -MAX_COUNT, MAX_COUNT);
    if (count === 0) return;
    for (;;) {
      const state = Atomics.load(this.#state, 0);
      const size = Number(state & COUNT) + count;
      if (size < 0 || size > MAX_COUNT) {
        throw new RangeError(
          `Cannot change a WaitGroup: its count would be ${size}`,
        );
      }
      const endsWaits = size === 0 && (state & CLOSED) === 0n;
      const next = state + BigInt(count) + (endsWaits ? ONE_ZERO : 0n);
      if (Atomics.compareExchange(this.#state, 0, state, next) !== state) {
        continue;
      }
      if (endsWaits) this.#line.events.notify();
      return;
    }
  }

  /**
   * Takes one from the count. It is a `RangeError` if that is 0.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * group.add(3);
   * group.done();
   * assertEquals(group.size, 2);
   * ```
   */
  done(): void {
    this.add(-1);
  }

  /**
   * Waits until the count has been zero since this call, however briefly.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * assertEquals(await group.wait({ timeout: 1000 }), undefined);
   * ```
   *
   * @param options A signal and a timeout.
   * @returns A promise that resolves then.
   */
  wait(options?: WaitOptions): Promise<void> {
    return look(this.#line, this.#zeroSinceNow(), options);
  }

  /**
   * Blocks the thread until the count has been zero since this call.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * assertEquals(group.waitSync({ timeout: 1000 }), undefined);
   * ```
   *
   * @param options A timeout.
   */
  waitSync(options?: SyncWaitOptions): void {
    const timeout = checkSyncWait("waitSync", "wait", options);
    this.#line.block(this.#zeroSinceNow(), timeout);
  }

  /**
   * Makes waiting and later waits fail with a `QueueClosedError`, in every thread. `add`
   * and `done` go on working. Only the first call counts.
   *
   * @example Usage
   * ```ts
   * import { QueueClosedError, WaitGroup } from "@sluice/queues";
   * import { assertRejects } from "@std/assert";
   *
   * const group = new WaitGroup();
   * group.close("a worker has died");
   * await assertRejects(() => group.wait(), QueueClosedError);
   * ```
   *
   * @param reason The `cause` of those errors. Other threads get it as text.
   */
  close(reason?: unknown): void {
    this.#line.close(reason, () => Atomics.or(this.#state, 0, CLOSED));
  }

  /**
   * Wakes waiters that a terminated thread failed to wake. Its counts stay.
   *
   * @example Usage
   * ```ts
   * import { WaitGroup } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const group = new WaitGroup();
   * group.recover();
   * assertEquals(group.size, 0);
   * ```
   */
  recover(): void {
    this.#line.events.notifyAll();
  }

  #zeroSinceNow(): Attempt<typeof VOID> {
    const start = Atomics.load(this.#state, 0);
    if ((start & (COUNT | CLOSED)) === 0n) return () => VOID;
    return () => {
      const state = Atomics.load(this.#state, 0);
      if (state >> 32n !== start >> 32n) return VOID;
      if ((state & CLOSED) === 0n) return undefined;
      throw this.#line.closedError("wait: the group is closed");
    };
  }
}
