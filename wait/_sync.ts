// The limits of a call that blocks the thread.

import { canBlock } from "../atomic/_backoff.ts";
import { checkWait } from "../internal/_check.ts";
import { now } from "../internal/_runtime.ts";
import type { SyncWaitOptions, WaitOptions } from "../internal/types.ts";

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

/** The end of a timeout. It comes even if a test has frozen the clock. */
export class Deadline {
  readonly #end: number;
  #left: number;

  constructor(ms: number) {
    this.#end = now() + ms;
    this.#left = ms;
  }

  left(): number {
    this.#left = Math.min(this.#left, this.#end - now());
    return this.#left;
  }

  /** Counts a whole sleep, whatever the clock says of it. */
  spend(ms: number): void {
    this.#left -= ms;
  }
}
