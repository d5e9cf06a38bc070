// The scheduler's record of one call's task. Only `_scheduler.ts` writes it, apart
// from the links that a `List` keeps. Every other file sees it as a `Task`.
//
//   backlog ──▶ offered ──claim──▶ running ──outcome, or death──▶ over
//      │           │                  └──withdrawn──▶ cancelled ───▶│
//      └───────────┴──withdrawn─────────────────────────────────────▶│
//
// A claim happens in shared memory, and the record learns of it only if the worker sends
// something before its outcome. So an "offered" task may already run, which its claim word
// tells. A task that a worker gives back without having run it returns to the backlog.

import type { List } from "../../internal/for_workers.ts";
import type { Attachments, TaskKind } from "../protocol/mod.ts";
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
  /** Unless it is a copy, it is good only until the next call is encoded. */
  readonly words: Int32Array;
  readonly isCopy: boolean;
  /** There are none if the input needs no parcel. */
  readonly attachments: Attachments | undefined;
  /** For a stream: how many items its task may send before any is read. */
  readonly credit: number;
}

/** Says that a task is for one worker alone. Such tasks are that worker's own. */
export interface Assignment {
  readonly seat: number;
  /** Whether it needs the worker that is there now, and not just any in that seat. */
  readonly isReserved: boolean;
}

export class TaskRecord {
  readonly call: Call;
  readonly kind: TaskKind;
  readonly attachments: Attachments | undefined;
  readonly credit: number;
  readonly assignment: Assignment | undefined;
  state: TaskState = "backlog";
  /** Names its claim word, from when it is offered. */
  id = 0;
  /** Its message, or the cell that points to that, for as long as it may be needed. */
  words: Int32Array | undefined;
  /** Whether `words` is the record's to keep, and not the encoder's. */
  hasCopy: boolean;
  deadline: number;
  /** Its worker. It is known from when the task is running or cancelled. */
  thread: Thread | undefined = undefined;
  list: List<TaskRecord> | undefined = undefined;
  previous: TaskRecord | undefined = undefined;
  next: TaskRecord | undefined = undefined;

  constructor(call: Call, order: Order, assignment: Assignment | undefined) {
    this.call = call;
    this.kind = order.kind;
    this.attachments = order.attachments;
    this.credit = order.credit;
    this.assignment = assignment;
    this.words = order.words;
    this.hasCopy = order.isCopy;
    this.deadline = call.deadline;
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
