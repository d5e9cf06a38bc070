// The workers that hold a seat, and which of them to wake for a task.

import { MAX_WORKERS } from "../protocol/mod.ts";
import type { Thread } from "./_thread.ts";

/** The most units of text that may lie unread in a port, and when to wake for it. */
const MAX_UNREAD_TEXT = 16_777_216;
export const WAKE_AT_TEXT = 1_048_576;

export class Seats {
  /** In the order of their seats. It is replaced, so a loop over it is safe. */
  threads: readonly Thread[] = [];
  readonly #bySeat: (Thread | undefined)[] = [];
  #generation = 0;

  /** A positive number that no recent worker has had, and that gives its seat. */
  numberFor(seat: number): number {
    this.#generation = this.#generation % 2 ** 20 + 1;
    return this.#generation * MAX_WORKERS + seat;
  }

  at(seat: number): Thread | undefined {
    return this.#bySeat[seat];
  }

  withNumber(number: number): Thread | undefined {
    const thread = this.#bySeat[number % MAX_WORKERS];
    return thread?.number === number ? thread : undefined;
  }

  set(seat: number, thread: Thread | undefined): void {
    this.#bySeat[seat] = thread;
    this.threads = this.#bySeat.filter((each) => each !== undefined);
  }

  /** The calls in flight that have been claimed. */
  countClaimed(): number {
    let count = 0;
    for (const { status, answered } of this.threads) {
      count += status.started - answered | 0;
    }
    return count;
  }

  /**
   * The calls that have been claimed, plus those that the workers have room for.
   * A claim that is under way leaves this sum as it is.
   */
  countRoom(): number {
    let count = 0;
    for (const { status, answered, isAccepting } of this.threads) {
      count += isAccepting
        ? (status.finished - answered | 0) + status.concurrency
        : status.started - answered | 0;
    }
    return count;
  }

  /** Whether every worker keeps up with the text that is posted to all. */
  hasRoomForText(): boolean {
    return this.threads.every((thread) => {
      if (!thread.status.hasUnread) thread.unreadText = 0;
      return thread.unreadText < MAX_UNREAD_TEXT;
    });
  }

  /**
   * Wakes an idle worker for each unclaimed task, and the busy ones if that is
   * not enough. Waking all would have them spin on cores that others need. Low
   * seats go first, so that high ones can retire.
   */
  wake(inFlight: number): void {
    if (!this.threads.some(mayBeAsleep)) return;
    let unclaimed = inFlight - this.countClaimed();
    for (const thread of this.threads) {
      if (!mayBeAsleep(thread) && isIdle(thread)) unclaimed--;
    }
    for (const thread of this.threads) {
      if (unclaimed <= 0) return;
      if (isIdle(thread) && thread.status.tasks.events.notify()) unclaimed--;
    }
    if (unclaimed > 0) this.wakeAll();
  }

  wakeAll(): void {
    for (const { status, isAccepting } of this.threads) {
      if (isAccepting) status.tasks.events.notify();
    }
  }
}

function mayBeAsleep({ status }: Thread): boolean {
  return status.tasks.events.mayBeAsleep;
}

function isIdle(thread: Thread): boolean {
  return thread.load === 0 && thread.isAccepting;
}
