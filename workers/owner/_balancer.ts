// Which worker gets a task that goes by port, and that any worker may run.
//
// A task is posted at its call, to the worker with the least to do. If it then waits behind
// a long one, or its worker goes, it is posted to another too. Its claim word lets only one
// of them run it. What moves can be posted only once, so it stays in its lane until a worker
// is free.
//
// Invariant: each such task that waits is listed under the worker that got it last.

import { Heap } from "../../internal/for_workers.ts";
import {
  type Claims,
  FOR_ANY_WORKER,
  isBefore,
  MOVED_HERE,
  QUEUE_CAPACITY,
} from "../protocol/mod.ts";
import type { TaskCounts } from "./_counts.ts";
import type { Seats } from "./_seats.ts";
import type { TaskRecord } from "./_task.ts";
import type { Thread } from "./_thread.ts";

/** The most that waits in all ports, and that one worker may have left unread. */
const MAX_POSTED_BYTES = 67_108_864;
/** A worker is stalled if it has started no task while so many periodic checks went by. */
const STALLED_CHECKS = 2;
/** Or while the pool has ended so many tasks for each seat. */
const STALLED_ROUNDS = 2;
/** More than any worker's load. */
const PENALTY = 1_000_000;

function isEarlier(a: TaskRecord, b: TaskRecord): boolean {
  return isBefore(a.serial, b.serial);
}

function inOrder(tasks: Heap<TaskRecord> | undefined): TaskRecord[] {
  return tasks?.leading(() => true).sort((a, b) => a.serial - b.serial | 0) ??
    [];
}

/** One worker, and the tasks that were posted to it and not yet seen to be claimed. */
class Recipient {
  readonly thread: Thread;
  readonly tasks = new Heap(isEarlier);
  /** Those whose inputs have moved to it, and which no other worker can get. */
  readonly moved = new Heap(isEarlier);
  /** Whether it has been busy with one thing for long, or takes no such task for now. */
  isStalled = false;
  #started = -1;
  #endedAtProgress = 0;
  #checksAtProgress = 0;

  constructor(thread: Thread) {
    this.thread = thread;
  }

  get isGone(): boolean {
    return !this.isStarting && this.thread.state !== "ready";
  }

  get isStarting(): boolean {
    return this.thread.state === "starting";
  }

  get load(): number {
    return this.thread.active + this.tasks.size + this.moved.size;
  }

  /** Whether it would start one more task at once. */
  get isFree(): boolean {
    return !this.isStalled && this.load < this.thread.concurrency;
  }

  /** The lowest gets the next task. A worker that is starting loses a tie. */
  get rank(): number {
    const penalty = this.isStalled ? PENALTY : 0;
    return this.isStarting ? this.load + 0.5 : this.load + penalty;
  }

  noteProgress(ended: number, checks: number, seatCount: number): void {
    const { thread } = this;
    const { started } = thread;
    // A worker that has room may still be blocked, if it overlaps tasks.
    const awaitsWork = this.load === thread.active &&
      this.load < thread.concurrency &&
      !thread.hasUnread && !thread.isComputing;
    if (started !== this.#started || awaitsWork) {
      this.#started = started;
      this.#endedAtProgress = ended;
      this.#checksAtProgress = checks;
    }
    this.isStalled = !thread.isAccepting && !this.isStarting ||
      thread.replies.isAwaitedSync ||
      ended - this.#endedAtProgress > STALLED_ROUNDS * seatCount ||
      checks - this.#checksAtProgress >= STALLED_CHECKS;
  }
}

export class Balancer {
  readonly #seats: Seats;
  readonly #claims: Claims;
  readonly #counts: TaskCounts;
  /** In the order in which their workers began. */
  #recipients: Recipient[] = [];
  #count = 0;
  #movedCount = 0;
  #bytes = 0;
  #checks = 0;

  constructor(seats: Seats, claims: Claims, counts: TaskCounts) {
    this.#seats = seats;
    this.#claims = claims;
    this.#counts = counts;
  }

  /** Whether a task whose input was copied has not been seen to be claimed. */
  get hasWaiting(): boolean {
    return this.#count > this.#movedCount;
  }

  /** For a worker with a new, empty port. */
  add(thread: Thread): void {
    const known = this.#recipients.find((it) => it.thread === thread);
    for (const task of inOrder(known?.tasks)) this.#move(task, known!);
    if (known === undefined) this.#recipients.push(new Recipient(thread));
    this.#recipients = this.#recipients.filter((it) =>
      !it.isGone || it.tasks.size + it.moved.size > 0
    );
    this.rebalance();
  }

  /** Posts a task whose claim is open, unless it has to wait for room or for a worker. */
  tryPost(task: TaskRecord): boolean {
    if (task.message!.moves) return this.#tryPostMoved(task);
    this.#review();
    const to = this.#best();
    if (to === undefined) return false;
    const isFull = this.#count >= QUEUE_CAPACITY ||
      this.#bytes >= MAX_POSTED_BYTES ||
      to.thread.port.unreadBytes >= MAX_POSTED_BYTES;
    if (isFull) return false;
    to.thread.postTask(task, FOR_ANY_WORKER);
    this.#list(task, to);
    return true;
  }

  /** For a task that no longer waits, if it was posted. */
  forget(task: TaskRecord): void {
    if (task.posting === undefined) return;
    const { bytes, moves } = task.message!;
    task.posting.remove(task);
    task.posting = undefined;
    this.#count--;
    this.#bytes -= bytes;
    if (moves) this.#movedCount--;
  }

  /** The tasks whose inputs have moved to `thread`, and that it has not claimed. */
  movedTo(thread: Thread): TaskRecord[] {
    const recipient = this.#recipients.find((it) => it.thread === thread);
    return inOrder(recipient?.moved).filter(({ id }) =>
      this.#claims.isWaiting(id)
    );
  }

  /** Rebalances, and counts the check against each worker that has made no progress. */
  notePeriodicCheck(): void {
    this.#checks++;
    this.#review();
  }

  /** Posts to other workers the tasks that would start sooner there. */
  rebalance(): void {
    if (this.#count > 0) this.#review();
  }

  #review(): void {
    this.#refresh();
    let to = this.#best();
    for (const from of this.#recipients) {
      if (from.isGone) this.#moveAll(from);
      while (to && this.#shouldMoveFirst(from, to)) {
        this.#move(from.tasks.first!, to);
        to = this.#best();
      }
    }
  }

  /** So that the worker starts it next, no earlier task that it could take may wait. */
  #tryPostMoved(task: TaskRecord): boolean {
    // Counted before the moved ones, so that a claim in between hides no other task.
    const offered = this.#counts.offered;
    this.#review();
    const to = this.#best();
    // Such a claim may also have been the last, and then nothing would have us look again.
    const isNext = offered <= this.#movedCount ||
      this.#counts.offered === 0;
    if (!isNext || !to?.isFree) return false;
    const isPosted = to.thread.whileAccepting(() =>
      to.thread.postTask(task, MOVED_HERE)
    );
    if (isPosted) this.#list(task, to);
    return isPosted;
  }

  #shouldMoveFirst(from: Recipient, to: Recipient): boolean {
    const task = from.tasks.first;
    if (task === undefined || from === to) return false;
    if (to.thread.port.unreadBytes >= MAX_POSTED_BYTES) return false;
    const hasToWait = from.isStalled || from.load > from.thread.concurrency;
    if (to.isStalled) return false;
    if (to.isStarting) return hasToWait && !from.isStarting && to.load === 0;
    if (to.isFree) return hasToWait;
    // One at a time, so that a long line is not posted back and forth.
    const rival = to.tasks.first;
    return from.isStalled &&
      (rival === undefined || isEarlier(task, rival));
  }

  #moveAll(from: Recipient): void {
    for (const task of inOrder(from.tasks)) {
      // Asked for each, as a worker can begin to retire at any moment.
      const to = this.#best();
      if (to === undefined) return;
      this.#move(task, to);
    }
  }

  #move(task: TaskRecord, to: Recipient): void {
    this.forget(task);
    this.#list(task, to);
    try {
      to.thread.postTask(task, FOR_ANY_WORKER);
    } catch (error) {
      task.call.abort(error);
    }
  }

  #list(task: TaskRecord, to: Recipient): void {
    const { bytes, moves } = task.message!;
    task.posting = moves ? to.moved : to.tasks;
    task.posting.add(task);
    this.#count++;
    this.#bytes += bytes;
    if (moves) this.#movedCount++;
  }

  #refresh(): void {
    const { ended } = this.#counts;
    for (const recipient of this.#recipients) {
      this.#forgetClaimed(recipient.tasks);
      this.#forgetClaimed(recipient.moved);
      recipient.noteProgress(ended, this.#checks, this.#seats.count);
    }
  }

  /** A worker claims its tasks in order, so the claimed ones are the first. */
  #forgetClaimed(tasks: Heap<TaskRecord>): void {
    for (let task = tasks.first; task; task = tasks.first) {
      if (this.#claims.isWaiting(task.id)) return;
      this.forget(task);
      task.dropMessageIfFinal();
    }
  }

  /** Low seats win a tie, so that high ones can retire. */
  #best(): Recipient | undefined {
    let best: Recipient | undefined;
    let lowest = Infinity;
    for (const recipient of this.#recipients) {
      if (recipient.isGone) continue;
      const { rank, thread } = recipient;
      if (rank > lowest || rank === lowest && thread.seat > best!.thread.seat) {
        continue;
      }
      best = recipient;
      lowest = rank;
    }
    return best;
  }
}
