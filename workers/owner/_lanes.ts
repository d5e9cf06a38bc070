// Where tasks wait. The common lane feeds the task queue and the balancer, and the lane of
// a seat feeds its worker's port. What does not fit there stays in the lane's backlog.

import { List } from "../../internal/for_workers.ts";
import type { Claims } from "../protocol/mod.ts";
import type { Task, TaskRecord } from "./_task.ts";

export class Lane {
  /** The common lane has none. */
  readonly seat: number | undefined;
  /** The tasks that no worker can see yet. */
  readonly backlog: List<TaskRecord> = new List();
  /** In a seat's lane: the tasks that were offered, and not yet seen to be claimed. */
  readonly offered: List<TaskRecord> = new List();
  /** Whether the workers have been told that it has a backlog. */
  isBlocked = false;

  constructor(seat?: number) {
    this.seat = seat;
  }
}

export class Lanes {
  readonly common: Lane = new Lane();
  /** The reservations that no worker should be offered for now. */
  readonly parked: List<TaskRecord> = new List();
  readonly #bySeat = new Map<number, Lane>();
  readonly #claims: Claims;

  constructor(claims: Claims) {
    this.#claims = claims;
  }

  of({ assignment }: Task): Lane {
    if (assignment === undefined) return this.common;
    const { seat } = assignment;
    if (!this.#bySeat.has(seat)) this.#bySeat.set(seat, new Lane(seat));
    return this.#bySeat.get(seat)!;
  }

  /** There is none until a task has been for that seat. */
  ofSeat(seat: number): Lane | undefined {
    return this.#bySeat.get(seat);
  }

  /** The tasks that a seat's worker has been offered, and has not claimed. */
  countOffered({ offered }: Lane): number {
    // A worker claims its own tasks in order, so the claimed ones are the first.
    for (let task = offered.first; task; task = offered.first) {
      if (this.#claims.isWaiting(task.id)) break;
      offered.remove(task);
      task.dropMessageIfFinal();
    }
    return offered.size;
  }

  /** The tasks that wait for the worker in `seat`. */
  countOwn(seat: number): number {
    const lane = this.#bySeat.get(seat);
    return lane ? lane.backlog.size + this.countOffered(lane) : 0;
  }

  /** The tasks that wait, but not in the common lane. */
  countElsewhere(): number {
    let count = this.parked.size;
    for (const seat of this.#bySeat.keys()) count += this.countOwn(seat);
    return count;
  }

  /** The tasks that no worker has been offered. */
  unoffered(): TaskRecord[] {
    const lanes = [...this.#bySeat.values(), this.common];
    const backlogs = lanes.flatMap(({ backlog }) => backlog.toArray());
    return [...backlogs, ...this.parked.toArray()];
  }
}
