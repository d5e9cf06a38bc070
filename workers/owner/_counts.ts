// How many tasks there are, and how many of them wait. A claim happens in shared memory, so
// what waits is worked out from the workers' own counts, in one step for each seat.

import type { Lanes } from "./_lanes.ts";
import type { Seats } from "./_seats.ts";
import { countClaimed } from "./_wake.ts";

export class TaskCounts {
  readonly #lanes: Lanes;
  readonly #seats: Seats;
  #open = 0;
  #ended = 0;

  constructor(lanes: Lanes, seats: Seats) {
    this.#lanes = lanes;
    this.#seats = seats;
  }

  /** The tasks that are not over. */
  get open(): number {
    return this.#open;
  }

  get ended(): number {
    return this.#ended;
  }

  get parked(): number {
    return this.#lanes.parked.size;
  }

  /** The tasks in the common lane that no worker has claimed. */
  get unclaimed(): number {
    return this.#inCommonLane - countClaimed(this.#seats);
  }

  /** Those of them that have been offered, by either route. */
  get offered(): number {
    return this.unclaimed - this.#lanes.common.backlog.size;
  }

  /** How many more tasks the workers would start at once. Below 0, some wait. */
  get room(): number {
    const tasks = this.#inCommonLane;
    let places = 0;
    for (const thread of this.#seats.threads) places += thread.claimedOrRoom;
    return places - tasks;
  }

  /** The tasks in the common lane that no worker has room for. */
  get queued(): number {
    return Math.max(0, -this.room);
  }

  /** The tasks that wait for a worker, in any lane. */
  get waiting(): number {
    return this.queued + this.#lanes.countElsewhere();
  }

  /** The tasks that wait for the worker in `seat`. */
  ownOf(seat: number): number {
    return this.#lanes.countOwn(seat);
  }

  noteSubmitted(): void {
    this.#open++;
  }

  noteEnded(): void {
    this.#open--;
    this.#ended++;
  }

  /** With all that have been claimed, from whichever lane. */
  get #inCommonLane(): number {
    return this.#open - this.#lanes.countElsewhere();
  }
}
