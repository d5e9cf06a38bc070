import { List } from "../../internal/for_workers.ts";
import type { Claims } from "../protocol/mod.ts";
import type { TaskRecord } from "./_task.ts";

/** The tasks that wait for any worker, or for the one in a seat. */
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

  /** A worker claims its own tasks in order, so the claimed ones are the first. */
  forgetClaimed(claims: Claims): void {
    for (let task = this.offered.first; task; task = this.offered.first) {
      if (claims.isWaiting(task.id)) return;
      this.offered.remove(task);
      task.dropMessageIfFinal();
    }
  }
}
