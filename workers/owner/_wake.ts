// Which workers to wake for the tasks in the queue.

import type { Seats } from "./_seats.ts";
import type { Thread } from "./_thread.ts";

function mayBeAsleep(thread: Thread): boolean {
  return thread.mayBeAsleep;
}

/** The tasks in flight that a worker has claimed. */
export function countClaimed(seats: Seats): number {
  let count = 0;
  for (const thread of seats.threads) count += thread.claimed;
  return count;
}

/**
 * Wakes an idle worker for each unclaimed task, and the busy ones if that is not
 * enough. Waking all would have them spin on cores that others need. Low seats go
 * first, so that high ones can retire.
 */
export function wakeEnough(seats: Seats, inFlight: number): void {
  const { seated } = seats;
  if (!seated.some(mayBeAsleep)) return;
  let unclaimed = inFlight - countClaimed(seats);
  for (const thread of seated) {
    if (!thread.mayBeAsleep && thread.isIdle) unclaimed--;
  }
  for (const thread of seated) {
    if (unclaimed <= 0) return;
    if (thread.isIdle && thread.wake()) unclaimed--;
  }
  if (unclaimed > 0) wakeAll(seats);
}

export function wakeAll(seats: Seats): void {
  for (const thread of seats.seated) {
    if (thread.isAccepting) thread.wake();
  }
}
