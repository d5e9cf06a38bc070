// One worker as its owner sees it: its status, its port and its deadlines.
//
//   starting ──▶ ready ──▶ retiring ──▶ left ──▶ ended
//      └───────────┴──────────┴── `stop` ─────────▲
//
// The worker moves through the first four by the flags of its status, and `retire`
// asks it to. Only `stop` ends it: a worker whose status says `ENDED` is merely dying
// until then. In the owner, this file alone writes those flags.
// Times are those of the supervisor's clock.

import {
  CLOSING,
  ENDED,
  FAILING,
  INCOMING,
  type Invitation,
  LACKS_PORT,
  LEFT,
  LOADING,
  NO_DEADLINE,
  NOTICES,
  type Outgoing,
  OWN_BACKLOG,
  READY,
  RESERVED,
  RETIRING,
  type Setup,
  STOPPED,
  WorkerStatus,
} from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";
import { CancelDeadlines, type CancelVerdict } from "./_cancel_deadlines.ts";
import { HostWorker } from "./_host_worker.ts";
import { LastChange } from "./_last_change.ts";
import { Replies } from "./_replies.ts";
import type { Starter } from "./_starter.ts";
import { type PortEvents, ThreadPort } from "./_thread_port.ts";

/** How long a worker may take to call `serve`, unless it is known to be loading. */
export const START_MS = 10_000;
/** How long its own exit hooks and error handlers may take. */
const EXIT_MS = 100;
const HANDLER_MS = 500;

export type ThreadState = "starting" | "ready" | "retiring" | "left" | "ended";

export interface PostableTask {
  readonly id: number;
  readonly serial: number;
  readonly deadline: number;
  readonly message: Outgoing | undefined;
}

export interface ThreadEvents extends PortEvents {
  /** The runtime says that it has ended. There is no cause for a clean exit. */
  readonly onEnd: (thread: Thread, cause: unknown) => void;
}

/** The runtime or the user's function would not make a worker. */
export class StartRefusal {
  readonly cause: unknown;

  constructor(cause: unknown) {
    this.cause = cause;
  }
}

function isNotice(message: unknown): boolean {
  return Object.values<unknown>(NOTICES).includes(message);
}

export class Thread {
  readonly seat: number;
  /** Tells it from the other workers that have had its seat. */
  readonly number: number;
  readonly startedAt: number;
  readonly port: ThreadPort;
  readonly replies: Replies;
  readonly #status = new WorkerStatus();
  readonly #worker: HostWorker;
  #isEnded = false;
  /** Its answers that the owner has read, and the outcomes among them. Both wrap. */
  #answersRead = 0;
  #outcomesRead = 0;
  readonly #cancels = new CancelDeadlines(this.#status);
  readonly #dying = new LastChange();
  readonly #loading = new LastChange();
  readonly #working = new LastChange();

  /** Throws a `StartRefusal`, or a `TypeError` for a mistake of the program. */
  constructor(
    starter: Starter,
    setup: Setup,
    events: ThreadEvents,
    time: number,
  ) {
    this.seat = setup.seat;
    this.number = setup.number;
    this.startedAt = time;
    this.port = new ThreadPort(this.#status, setup, events);
    this.replies = new Replies(this.port);
    const invitation = this.#openPort();
    if (starter.hasLoader) this.#status.set(LOADING);
    let worker: AnyWorker;
    try {
      worker = starter.start(invitation);
    } catch (cause) {
      throw new StartRefusal(cause);
    }
    const onMessage = (message: unknown): void => {
      if (isNotice(message)) events.onNotice();
    };
    const onEnd = (cause: unknown): void => events.onEnd(this, cause);
    this.#worker = new HostWorker(worker, onMessage, onEnd);
    if (!starter.hasLoader) this.#worker.invite(invitation);
  }

  get state(): ThreadState {
    if (this.#isEnded) return "ended";
    const { flags } = this.#status;
    if (flags & LEFT) return "left";
    if ((flags & READY) === 0) return "starting";
    return flags & RETIRING ? "retiring" : "ready";
  }

  // What it is doing.

  /** Whether it takes tasks from the queue, when it has room. */
  get isAccepting(): boolean {
    const reasonsNotTo = RETIRING | RESERVED | OWN_BACKLOG | ENDED;
    return (this.#status.flags & (READY | reasonsNotTo)) === READY;
  }

  /** Whether it would start a task from the queue at once, beside no other. */
  get isIdle(): boolean {
    return this.#status.started === this.#status.finished && this.isAccepting;
  }

  get concurrency(): number {
    return this.#status.concurrency;
  }

  /** The tasks that it runs now, cancelled ones too. */
  get running(): number {
    return this.#status.running;
  }

  /** The tasks that it has claimed. It wraps. */
  get started(): number {
    return this.#status.started;
  }

  /** Those of them that it has not finished, a reservation too. */
  get active(): number {
    const { finished } = this.#status;
    return this.#status.started - finished | 0;
  }

  /** Whether a task's function is on its stack. Only a hint. */
  get isComputing(): boolean {
    return this.#status.current !== 0;
  }

  /** Whether it has yet to read something in its port. */
  get hasUnread(): boolean {
    return this.#status.hasUnread;
  }

  /** The tasks that it has claimed, and whose outcome the owner has not read. */
  get claimed(): number {
    return this.#status.started - this.#outcomesRead | 0;
  }

  /**
   * The same, plus the tasks that it has room for. A claim that is under way leaves
   * this sum as it is.
   */
  get claimedOrRoom(): number {
    if (!this.isAccepting || this.replies.isAwaitedSync) return this.claimed;
    const unread = this.#status.finished - this.#outcomesRead | 0;
    return unread + this.concurrency;
  }

  /** It changes whenever the worker is heard from. */
  get answersRead(): number {
    return this.#answersRead;
  }

  countAnswer(): void {
    this.#answersRead = this.#answersRead + 1 | 0;
  }

  countOutcome(): void {
    this.#outcomesRead = this.#outcomesRead + 1 | 0;
  }

  // What it is told.

  get mayBeAsleep(): boolean {
    return this.#status.tasks.events.mayBeAsleep;
  }

  /** Has it look for a task. Returns whether it may have been asleep. */
  wake(): boolean {
    return this.#status.tasks.events.notify();
  }

  postTask(task: PostableTask, audience: number): void {
    const { id, serial } = task;
    const message = task.message!;
    // What has moved could not be sent again, if the worker gave the task back.
    const deadline = message.moves ? NO_DEADLINE : task.deadline;
    this.port.postMessage(message, { id, serial, deadline, audience });
    this.wake();
  }

  /** Calls `post` unless it may be leaving. It then does not leave before it has read that. */
  whileAccepting(post: () => void): boolean {
    this.#status.set(INCOMING);
    try {
      const { isAccepting } = this;
      if (isAccepting) post();
      return isAccepting;
    } finally {
      this.#status.clear(INCOMING);
      this.wake();
    }
  }

  /** Keeps it from the queue, as the owner holds back tasks for it alone. */
  beginOwnBacklog(): void {
    this.#status.set(OWN_BACKLOG);
  }

  endOwnBacklog(): void {
    this.#status.clear(OWN_BACKLOG);
    this.wake();
  }

  noteCreditRaised(id: number): void {
    this.#status.noteCreditRaised(id);
    this.port.wakeWorker();
  }

  /** Tells it that a task is cancelled, which then has only a while to end. */
  cancelTask(id: number, time: number): void {
    this.#cancels.add(id, time);
    this.port.tell({ kind: "cancel", id });
  }

  /** This has no deadline: a worker that is slow to hear of it is only busy. */
  cancelReservation(id: number): void {
    this.port.tell({ kind: "cancel", id });
  }

  noteCancelledTaskEnded(id: number): void {
    this.#cancels.delete(id);
  }

  retire(): void {
    this.#status.set(RETIRING);
    this.wake();
  }

  /** The same, and no port or stream then keeps it. */
  retireForClose(): void {
    this.#status.set(CLOSING);
    this.retire();
  }

  /** Makes up for a lost invitation. Returns whether it has a new, empty port. */
  inviteAgain(): boolean {
    if (!this.#status.has(LACKS_PORT)) {
      this.#worker.invite({ status: this.#status.buffer });
      return false;
    }
    this.#status.clear(LACKS_PORT);
    this.#worker.invite(this.#openPort());
    return true;
  }

  /** No task in the queue may overtake those that the scheduler has yet to post. */
  #openPort(): Invitation["sluice"] {
    this.beginOwnBacklog();
    return this.port.open();
  }

  /** Passes on what a task printed. The listeners on that stream are user code. */
  print(stream: string, bytes: unknown): void {
    this.#worker.print(stream, bytes);
  }

  /** Whether it keeps the process alive, where a runtime lets us choose. */
  persist(isPersistent: boolean): void {
    this.#worker.persist(isPersistent);
  }

  // Its deadlines. The supervisor asks at each periodic check, and each call notes what it
  // sees, so as to know later how long that has lasted.

  /** Whether its status tells of an end that may have no event. */
  get isDying(): boolean {
    return this.#status.has(ENDED | FAILING);
  }

  hasDied(time: number): boolean {
    let limit = Infinity;
    if (this.#status.has(ENDED)) limit = EXIT_MS;
    else if (this.#status.has(FAILING)) limit = HANDLER_MS;
    return this.#dying.age(limit, time) >= limit;
  }

  isLateToStart(time: number): boolean {
    const isLoading = this.#status.has(LOADING);
    return this.#loading.age(isLoading, time) >= START_MS && !isLoading;
  }

  /**
   * For how long it has had no task. It is `undefined` while it has one, or may
   * still serve a port or stream.
   */
  idleFor(time: number): number | undefined {
    // The claims first: a task notes what it moves before its outcome is read.
    const isNeeded = this.claimed > 0 || this.#status.hasOpenEndpoints;
    const age = this.#working.age(isNeeded ? NaN : this.#outcomesRead, time);
    return isNeeded ? undefined : age;
  }

  /** `isWanted` tells whether a task of this worker has not been cancelled. */
  judgeCancels(time: number, isWanted: (id: number) => boolean): CancelVerdict {
    if (this.#cancels.isEmpty) return "in time";
    const verdict = this.#cancels.judge(time, isWanted, this.#outcomesRead);
    // A worker shows that it is not blocked by reading its port.
    if (!this.#status.hasUnread) this.port.tell({ kind: "ping" });
    return verdict;
  }

  // Its end, in three steps.

  /** From here on it claims and answers nothing more, so its answers can be read. */
  silence(): void {
    this.#status.set(ENDED);
  }

  /** Terminates it. Returns what it said that it died of. */
  stop(): Error | undefined {
    this.#isEnded = true;
    this.#status.set(STOPPED);
    this.replies.close();
    this.#worker.terminate();
    return this.port.drain();
  }

  /**
   * Fails its streams with `error`, and closes its port. It calls each of `steps` once
   * none of its code can run.
   */
  dispose(error: Error, steps: readonly (() => void)[]): void {
    this.port.movedStreams.fail(error);
    if (steps.length === 0) return this.port.close();
    this.port.closeWithThread(() => steps.forEach((step) => step()));
  }
}
