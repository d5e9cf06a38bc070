// The cancelled tasks that one worker still runs, and whether it is to blame for
// that. Times are those of the supervisor's clock.

import type { WorkerStatus } from "../protocol/mod.ts";
import { LastChange } from "./_last_change.ts";

/** How long a cancelled task may go on before its worker has to retire. */
const GRACE_MS = 1000;
/** Code after an `await` may be any task's, so it can block for longer. */
const UNKNOWN_BLOCK_MS = 5000;
/** A worker that gets on with its cancels this often is working them off. */
const CATCH_UP_MS = 500;
/** So many outcomes that the owner has yet to read mean that they wait for room. */
const MANY_OUTCOMES = 64;

export type CancelVerdict =
  | "in time"
  | "some overdue"
  | "all overdue"
  /** One is overdue, and no task that is still wanted explains the silence. */
  | "blocked";

export class CancelDeadlines {
  readonly #status: WorkerStatus;
  /** By id, when each becomes overdue. The earliest is first. */
  readonly #dues = new Map<number, number>();
  #latestDue = 0;
  readonly #oldest = new LastChange();
  readonly #reading = new LastChange();
  readonly #finishing = new LastChange();

  constructor(status: WorkerStatus) {
    this.#status = status;
  }

  get isEmpty(): boolean {
    return this.#dues.size === 0;
  }

  add(id: number, time: number): void {
    this.#latestDue = time + GRACE_MS;
    this.#dues.set(id, this.#latestDue);
  }

  delete(id: number): void {
    this.#dues.delete(id);
  }

  /**
   * Ask at each periodic check, while it is not empty. `isWanted` tells whether a task of
   * this worker has not been cancelled.
   */
  judge(
    time: number,
    isWanted: (id: number) => boolean,
    outcomesRead: number,
  ): CancelVerdict {
    const { current, read, hasUnread, finished } = this.#status;
    const isExcused = current !== 0 && isWanted(current);
    const silence = this.#reading.age(isExcused ? NaN : read, time);
    const [oldest, due] = this.#dues.entries().next().value!;
    const oldestAge = this.#oldest.age(oldest, time);
    // Thousands of cancels take a while to read, and their answers to find room.
    const isReading = hasUnread && silence < CATCH_UP_MS && !isExcused;
    const finishAge = this.#finishing.age(finished, time);
    const isAnswering = (finished - outcomesRead | 0) >= MANY_OUTCOMES &&
      finishAge < CATCH_UP_MS;
    const isCatchingUp = isReading || isAnswering || oldestAge < CATCH_UP_MS;
    if (time < due || isCatchingUp) return "in time";
    const maxSilence = current === 0 ? UNKNOWN_BLOCK_MS : GRACE_MS;
    if (silence >= maxSilence) return "blocked";
    return time >= this.#latestDue ? "all overdue" : "some overdue";
  }
}
