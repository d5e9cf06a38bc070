// What goes to a worker by port for a task that is offered.

import { NO_DEADLINE, type Parcel } from "../protocol/mod.ts";
import type { Task } from "./_task.ts";
import type { Thread } from "./_thread.ts";

/** Posts a task that is for `thread` alone. */
export function postOwnTask(task: Task, thread: Thread): void {
  const { id, attachments } = task;
  // What has moved could not be sent again, if the worker gave the task back.
  const deadline = attachments?.moves ? NO_DEADLINE : task.deadline;
  const post = (parcel?: Parcel, transfer?: Transferable[]): void => {
    const words = task.words!;
    thread.port.post({ kind: "task", id, deadline, words, parcel }, transfer);
  };
  if (attachments?.moves) attachments.postOnce(post);
  else post(attachments?.parcel);
}

/**
 * Posts the parcel of a task in the queue to a worker that may claim it, unless it
 * is better fetched by the one that does. `seatCount` is the pool's.
 */
export function offerParcel(
  { id, attachments }: Task,
  thread: Thread,
  seatCount: number,
): void {
  if (attachments === undefined || attachments.moves) return;
  if (attachments.hasNatives && seatCount > 1) return;
  thread.port.offerParcel(id, attachments.parcel, attachments.size);
}

/** Posts the parcel that `thread` has asked for, or aborts the call if it cannot. */
export function postFetchedParcel(task: Task, { port }: Thread): void {
  const { id, call, attachments } = task;
  try {
    attachments!.postOnce((parcel, transfer) => {
      port.post({ kind: "parcel", id, parcel }, transfer);
    });
  } catch (error) {
    // On Node, a port closes with its other end, and can then no longer move.
    call.abort(error);
    port.post({ kind: "no parcel", id });
  }
}
