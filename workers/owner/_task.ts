// The scheduler's record of one call's task. Only the scheduler and its parts write it:
// the lanes, the dispatcher and the balancer. Every other file sees it as a `Task`.
//
//   backlog ──▶ offered ──claim──▶ running ──outcome, or death──▶ over
//      │           │                  └──withdrawn──▶ cancelled ───▶│
//      └───────────┴──withdrawn─────────────────────────────────────▶│
//
// A claim happens in shared memory, and the record learns of it only if the worker sends
// something before its outcome. So an "offered" task may already run, which its claim word
// tells. A task that a worker gives back without having run it returns to the backlog.

import type { Heap, List } from "../../internal/for_workers.ts";
import {
  copyOf,
  NO_DEADLINE,
  type Outgoing,
  type TaskKind,
} from "../protocol/mod.ts";
import type { Call } from "./_call.ts";
import type { Thread } from "./_thread.ts";

export type TaskState =
  | "backlog"
  | "offered"
  | "running"
  | "cancelled"
  | "over";

/** A call, checked and encoded. */
export interface Order {
  readonly kind: TaskKind;
  /** For the queue. They are good only until the next call is encoded. */
  readonly words: Int32Array | undefined;
  /** For a port, if there are no words. */
  readonly message: Outgoing | undefined;
  /** For a stream: how many items its task may send before any is read. */
  readonly credit: number;
}

/** Says that a task is for one worker alone. Such tasks are that worker's own. */
export interface Assignment {
  readonly seat: number;
  /** Whether it needs the worker that is there now, and not just any in that seat. */
  readonly isReserved: boolean;
}

export class TaskRecord implements Order {
  readonly call: Call;
  readonly kind: TaskKind;
  readonly credit: number;
  readonly assignment: Assignment | undefined;
  state: TaskState = "backlog";
  /** From when it is offered: what names its claim word, and its place among the calls. */
  id = 0;
  serial = 0;
  deadline: number;
  /** One of these two is there for as long as the task may have to be sent. */
  words: Int32Array | undefined;
  message: Outgoing | undefined;
  /** Its worker. It is known from when the task is running or cancelled. */
  thread: Thread | undefined = undefined;
  /** Where the balancer has listed it. */
  posting: Heap<TaskRecord> | undefined = undefined;
  heapIndex = 0;
  list: List<TaskRecord> | undefined = undefined;
  previous: TaskRecord | undefined = undefined;
  next: TaskRecord | undefined = undefined;

  constructor(call: Call, order: Order, assignment: Assignment | undefined) {
    this.call = call;
    this.kind = order.kind;
    this.credit = order.credit;
    this.assignment = assignment;
    this.words = order.words;
    this.message = order.message;
    this.deadline = call.deadline;
  }

  /** Makes `words` outlive the next call, if it still has them. */
  keepWords(): void {
    this.words &&= copyOf(this.words);
  }

  /** For a task that a worker has, or will have, unless that worker may give it back. */
  dropMessageIfFinal(): void {
    if (this.deadline !== NO_DEADLINE || this.kind === "reserve") return;
    this.dropMessage();
  }

  dropMessage(): void {
    // The tasks of a broadcast share theirs.
    if (this.assignment === undefined) this.message?.free?.();
    this.words = undefined;
    this.message = undefined;
  }
}

/** What other files may read. They hand it back to the scheduler to have it changed. */
export type Task = Readonly<TaskRecord>;

/** The result of a reservation's call. */
export interface Grant {
  readonly seat: number;
  /** Gives the worker back. */
  release(): void;
}

/** A reservation's call is settled at the grant, and its task runs until the release. */
export function isGranted(task: Task): boolean {
  return task.kind === "reserve" && task.state === "running" &&
    task.call.isSettled;
}
