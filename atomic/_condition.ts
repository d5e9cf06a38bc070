// Sleeping and waking between threads: an event count in one word.
//
//   [ wake-ups so far : 31 | someone may be asleep : 1 ]
//
//   sleeper: set the bit  →  attempt again  →  sleep while the word is the same
//   waker:   change the structure  →  if the bit is set: add 1, notify all
//
// Invariant: the sleeper's second attempt sees the change, or the waker sees
// the bit. Adding 1 clears the bit and changes the word in one step. Sleepers
// are neither counted nor picked, so one that dies or gives up costs one
// needless `notify`. A waker that dies too early is made up for by the
// sleepers, who look again once a second.

import { canBlock, Spinner } from "./_backoff.ts";
import { checkWait } from "../internal/_check.ts";
import { IS_EDGE, now } from "../internal/_runtime.ts";
import { type Attempt, timeoutError } from "../internal/_wait.ts";
import { resumeLines, WaitLine } from "../internal/_wait_line.ts";
import type { SyncWaitOptions, WaitOptions } from "../internal/types.ts";

const ASLEEP = 1;
const WATCHDOG_MS = 1000;
const MAX_POLL_MS = 16;
/** Ends a spin that the clock does not, as fake timers freeze it. */
const MAX_SPINS = 256;
const SPUN_OUT = /* @__PURE__ */ Symbol();

/** This thread's waiting conditions that cannot use `Atomics.waitAsync`. */
const polling = /* @__PURE__ */ new Set<() => void>();

function hasWaitAsync(): boolean {
  // In workerd, its promise would end with the request that made it.
  return !IS_EDGE && typeof Atomics.waitAsync === "function";
}

/** Checks a blocking call before it has any effect. Returns its timeout. */
export function checkSyncWait(
  method: string,
  instead: string,
  options: SyncWaitOptions | undefined,
): number {
  if (!canBlock()) {
    throw new TypeError(
      `Cannot call ${method}: this thread may not block; use ${instead}`,
    );
  }
  if (options === undefined) return Infinity;
  checkWait(options);
  if ((options as WaitOptions).signal !== undefined) {
    throw new TypeError(
      `Cannot call ${method} with a signal: a blocked thread cannot see it ` +
        `abort; use ${instead}`,
    );
  }
  return options.timeout ?? Infinity;
}

/** One thread's view of an event count, with its asynchronous waiters. */
export class Condition extends WaitLine {
  readonly #words: Int32Array;
  readonly #index: number;
  readonly #spinner = new Spinner();
  /** `waitAsync` cannot be cancelled, so all waiters share one. */
  #isArmed = false;
  #pollMs = 1;
  /** The spin that is under way, which so needs no closure. */
  #spinning: Attempt<unknown> | undefined = undefined;
  #spins = 0;

  constructor(words: Int32Array, index: number) {
    super(() => {
      if (IS_EDGE || hasWaitAsync()) return WATCHDOG_MS;
      return this.#pollMs = Math.min(this.#pollMs + 1, MAX_POLL_MS);
    });
    this.#words = words;
    this.#index = index;
  }

  /** Whether someone, in any thread, has gone to sleep since the last wake. */
  get hasSleepers(): boolean {
    return (Atomics.load(this.#words, this.#index) & ASLEEP) !== 0;
  }

  /** Call after each change that a sleeper may be waiting for. */
  wake(): void {
    if (Atomics.load(this.#words, this.#index) & ASLEEP) this.wakeAll();
  }

  /** Wakes sleepers even if a dying waker has already cleared the bit. */
  wakeAll(): void {
    const word = Atomics.load(this.#words, this.#index);
    if (word & ASLEEP) {
      Atomics.compareExchange(this.#words, this.#index, word, (word + 1) | 0);
    }
    Atomics.notify(this.#words, this.#index);
    if (polling.size === 0) return;
    for (const onWake of polling) Promise.resolve().then(onWake);
  }

  override tryFirst<R>(attempt: Attempt<R>): R | undefined {
    const result = attempt();
    return result === undefined ? this.#spin(attempt) : result;
  }

  /** Blocks until `attempt`, which has just failed, succeeds. */
  block<R>(attempt: Attempt<R>, timeout: number, partners?: WaitLine): R {
    const result = this.blockFor(attempt, timeout, partners);
    if (result === undefined) throw timeoutError(timeout);
    return result;
  }

  /**
   * Like `block`, but gives `undefined` after `ms`. This line's waiters go
   * first. The thread's own calls in `partners` may be what it waits for, so it
   * serves them meanwhile.
   */
  blockFor<R>(
    attempt: Attempt<R>,
    ms: number,
    partners?: WaitLine,
  ): R | undefined {
    resumeLines();
    return this.isEmpty && partners?.isEmpty !== false
      ? this.#sleepUntil(attempt, ms)
      : this.#blockServing(attempt, ms, partners);
  }

  protected override onWaiting(): void {
    while (!this.isEmpty && !this.isPaused) {
      // Only this thread can change anything there, and the attempt was made.
      if (IS_EDGE) return void (this.#announce(), polling.add(this.#onWake));
      if (this.#isArmed) return;
      const word = this.#announce();
      this.serve();
      if (this.isEmpty || this.#isArmed) return;
      if (!hasWaitAsync()) return void polling.add(this.#onWake);
      const sleep = Atomics.waitAsync(this.#words, this.#index, word);
      if (!sleep.async) continue;
      this.#isArmed = true;
      sleep.value.then(this.#onWake);
    }
  }

  protected override onIdle(): void {
    this.#pollMs = 0;
    polling.delete(this.#onWake);
    // Ends the pending `waitAsync`, which would hold this object.
    if (this.#isArmed) this.wakeAll();
  }

  #blockServing<R>(
    attempt: Attempt<R>,
    ms: number,
    partners: WaitLine | undefined,
  ): R | undefined {
    const inTurn = (): R | undefined => {
      partners?.flush(true);
      return this.isNext(true) || this.isServing ? attempt() : undefined;
    };
    // Each side's waiters may let more of the other's go, and that takes no time.
    for (;;) {
      const waiting = this.size + (partners?.size ?? 0);
      const result = inTurn();
      if (result !== undefined) return result;
      if (this.size + (partners?.size ?? 0) >= waiting) break;
    }
    return this.#sleepUntil(inTurn, ms);
  }

  #sleepUntil<R>(attempt: Attempt<R>, ms: number): R | undefined {
    const deadline = ms === Infinity ? Infinity : now() + ms;
    let result = ms > 0 ? this.#spin(attempt) : undefined;
    for (let left = ms; result === undefined;) {
      if (left !== Infinity) left = Math.min(left, deadline - now());
      if (left <= 0) break;
      const word = this.#announce();
      result = attempt();
      if (result !== undefined) break;
      const nap = Math.min(left, WATCHDOG_MS);
      const end = Atomics.wait(this.#words, this.#index, word, nap);
      // That time has passed even if the clock is frozen.
      if (end === "timed-out") left -= nap;
      result = attempt();
    }
    return result;
  }

  #spin<R>(attempt: Attempt<R>): R | undefined {
    const outer = this.#spinning;
    this.#spinning = attempt;
    this.#spins = 0;
    try {
      const result = this.#spinner.spin(this.#spinOnce);
      return result === SPUN_OUT ? undefined : result as R | undefined;
    } finally {
      this.#spinning = outer;
    }
  }

  readonly #spinOnce = (): unknown =>
    ++this.#spins > MAX_SPINS ? SPUN_OUT : this.#spinning!();

  #announce(): number {
    return Atomics.or(this.#words, this.#index, ASLEEP) | ASLEEP;
  }

  readonly #onWake = (): void => {
    this.#isArmed = false;
    this.refresh();
  };
}
