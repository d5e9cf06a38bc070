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
import { isTurnDue } from "../internal/_pace.ts";
import { IS_EDGE, now } from "../internal/_runtime.ts";
import {
  type Attempt,
  timeoutError,
  WaitLine,
} from "../internal/_wait_line.ts";
import type { SyncWaitOptions, WaitOptions } from "../internal/types.ts";

const ASLEEP = 1;
const WATCHDOG_MS = 1000;
const MAX_POLL_MS = 16;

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

  constructor(words: Int32Array, index: number) {
    super({
      delay: () => {
        if (IS_EDGE || hasWaitAsync()) return WATCHDOG_MS;
        return this.#pollMs = Math.min(this.#pollMs + 1, MAX_POLL_MS);
      },
      ring: () => this.#pump(),
      rest: () => {
        this.#pollMs = 0;
        polling.delete(this.#pump);
        // Ends the pending `waitAsync`, which would hold this object.
        if (this.#isArmed) this.wakeAll();
      },
    });
    this.#words = words;
    this.#index = index;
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
    if (polling.size > 0) { for (const pump of polling) queueMicrotask(pump); }
  }

  override isDueToYield(): boolean {
    return isTurnDue();
  }

  protected override tryFirst<R>(attempt: Attempt<R>): R | undefined {
    const result = attempt();
    return result === undefined ? this.#spinner.spin(attempt) : result;
  }

  override join<R>(
    attempt: Attempt<R>,
    options?: WaitOptions,
    owner?: object,
  ): Promise<R> {
    const promise = super.join(attempt, options, owner);
    if (!this.#isArmed) this.#pump();
    return promise;
  }

  /**
   * Blocks until `attempt`, which has just failed, succeeds. The thread's own
   * tasks in `partners` may be what it waits for, so it serves them meanwhile.
   */
  block<R>(attempt: Attempt<R>, timeout: number, partners?: WaitLine): R {
    if (partners?.isEmpty === false) {
      return this.#blockServing(attempt, timeout, partners);
    }
    const deadline = timeout === Infinity ? Infinity : now() + timeout;
    let result = timeout > 0 ? this.#spinner.spin(attempt) : undefined;
    while (result === undefined) {
      const left = timeout === Infinity ? Infinity : deadline - now();
      if (left <= 0) throw timeoutError(timeout);
      const word = this.#announce();
      result = attempt();
      if (result !== undefined) break;
      Atomics.wait(this.#words, this.#index, word, Math.min(left, WATCHDOG_MS));
      result = attempt();
    }
    return result;
  }

  #blockServing<R>(
    attempt: Attempt<R>,
    timeout: number,
    partners: WaitLine,
  ): R {
    const serveAndAttempt = (): R | undefined => {
      partners.serve();
      return attempt();
    };
    const result = serveAndAttempt();
    return result === undefined ? this.block(serveAndAttempt, timeout) : result;
  }

  #announce(): number {
    return Atomics.or(this.#words, this.#index, ASLEEP) | ASLEEP;
  }

  /** Serves the line, and arranges to be called again if anyone is left. */
  readonly #pump = (): void => {
    while (!this.isEmpty) {
      const word = this.#announce();
      this.serve();
      if (this.isEmpty || this.#isArmed) return;
      if (!hasWaitAsync()) return void polling.add(this.#pump);
      const sleep = Atomics.waitAsync(this.#words, this.#index, word);
      if (!sleep.async) continue;
      this.#isArmed = true;
      return void sleep.value.then(this.#onWake);
    }
  };

  readonly #onWake = (): void => {
    this.#isArmed = false;
    this.serve();
    this.#pump();
  };
}
