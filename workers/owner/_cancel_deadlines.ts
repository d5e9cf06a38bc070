// The cancelled tasks that one worker still runs, and whether it is to blame for that.
//
// A cancelled task has a second to end. The worker gets longer while it is catching up, as
// thousands of cancels take a while. Past that, it is blocked if it does not read its port.
// Times are those of the supervisor's clock.

import type { WorkerStatus } from "../protocol/mod.ts";
import { LastChange } from "./_last_change.ts";

/** How long a cancelled task may go on before its worker has to retire. */
const GRACE_MS = 1000;
/** Code after an `await` may be any task's, so it can block for longer. */
const UNKNOWN_BLOCK_MS = 5000;
/** A worker that makes progress this often is catching up. */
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
  /** By id, when each task becomes overdue. The oldest cancel is first. */
  readonly #dues = new Map<number, number>();
  #latestDue = 0;
  readonly #oldestId = new LastChange();
  readonly #messagesRead = new LastChange();
  readonly #tasksFinished = new LastChange();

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
   * Ask at each periodic check, while there are any. `isWanted` tells whether a task of
   * this worker has not been cancelled.
   */
  judge(
    time: number,
    isWanted: (id: number) => boolean,
    outcomesRead: number,
  ): CancelVerdict {
    const { current, read, hasUnread } = this.#status;
    const [oldestId, earliestDue] = this.#dues.entries().next().value!;
    const runsWantedTask = current !== 0 && isWanted(current);
    // For how long it has left its port unread, with no such excuse.
    const silence = this.#messagesRead.age(runsWantedTask ? NaN : read, time);

    // All three are asked each time, as each notes what it sees.
    const isReading = hasUnread && !runsWantedTask && silence < CATCH_UP_MS;
    const isEnding = this.#oldestId.age(oldestId, time) < CATCH_UP_MS;
    const isAnswering = this.#isAnswering(time, outcomesRead);
    const isCatchingUp = isReading || isEnding || isAnswering;
    if (time < earliestDue || isCatchingUp) return "in time";

    const maxSilence = current === 0 ? UNKNOWN_BLOCK_MS : GRACE_MS;
    if (silence >= maxSilence) return "blocked";
    return time >= this.#latestDue ? "all overdue" : "some overdue";
  }

  /** Whether it goes on finishing tasks, whose outcomes wait for the owner. */
  #isAnswering(time: number, outcomesRead: number): boolean {
    const { finished } = this.#status;
    const isFinishing = this.#tasksFinished.age(finished, time) < CATCH_UP_MS;
    return isFinishing && (finished - outcomesRead | 0) >= MANY_OUTCOMES;
  }
}
