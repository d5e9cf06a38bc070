// In workerd, a line does not show who waits: a call leaves it for each nudge, comes back
// at its end, and never comes back if its request has ended (see `_workerd.ts`). A
// structure that has to know keeps its calls here too. On other runtimes this stays empty.

import { IS_WORKERD, now } from "../internal/_runtime.ts";

/** A call that has not come back after so long belongs to a request that has ended. */
export const MAX_ABSENCE_MS = 1000;

export class LiveCalls<Call> {
  /** For each call, in order of arrival: when its request is taken to have ended. */
  readonly #deadlines = new Map<Call, number>();

  /** The call that has waited longest, of those whose requests may still live. */
  get earliest(): Call | undefined {
    // This is read for each permit, and must cost nothing on other runtimes.
    if (!IS_WORKERD) return undefined;
    this.#forgetOverdue();
    return this.#deadlines.keys().next().value;
  }

  /** Whether `call` has been nudged, and has not answered yet. */
  isAbsent(call: Call): boolean {
    return this.#deadlines.get(call) !== Infinity;
  }

  notePresent(call: Call): void {
    this.#deadlines.set(call, Infinity);
  }

  noteAbsent(call: Call): void {
    this.#deadlines.set(call, now() + MAX_ABSENCE_MS);
    // Also here, or a structure that never asks would keep each such call for good.
    this.#forgetOverdue();
  }

  noteEnded(call: Call): void {
    this.#deadlines.delete(call);
  }

  #forgetOverdue(): void {
    const time = now();
    for (const [call, deadline] of this.#deadlines) {
      if (time < deadline) return;
      this.#deadlines.delete(call);
    }
  }
}
