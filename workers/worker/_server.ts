// A worker's loop: it chooses its next task, claims it, and gives it to the runner.
//
// The tasks that only it can run come first. Of the others, it takes the one that was
// called first, from the queue or from its port.
//
// Invariant: the loop ends only when each task that it has claimed has its outcome in the
// answer queue.

import {
  attemptOrWait,
  Deadline,
  type Operation,
  type Waiter,
} from "../../wait/for_workers.ts";
import {
  Claims,
  DEADLINE,
  ENDED,
  ID,
  INCOMING,
  isBefore,
  isPast,
  MessageQueue,
  MOVED_HERE,
  OWN_BACKLOG,
  READY,
  RETIRING,
  SERIAL,
  SLOTS,
  type TaskKind,
  type WorkerStatus,
} from "../protocol/mod.ts";
import type { Context } from "./_context.ts";
import type { PostedTask } from "./_inbox.ts";
import { Link } from "./_link.ts";
import { Load } from "./_load.ts";
import { relayOutput } from "./_output.ts";
import { type Connection, notifyOwner } from "./_parent.ts";
import { Requests } from "./_requests.ts";
import { ClaimedReservation, type ReservationHost } from "./_reservation.ts";
import { Runner, type RunnerHost } from "./_runner.ts";
import type { TaskTable } from "./_tasks.ts";

/** How long a busy worker leaves a task to an idle one, which may be blocked. */
const PATIENCE_MS = 250;
const RETRY_MS = 1;

/** How an attempt of the loop ends. With `undefined`, the loop has to wait. */
type Progress = "go on" | "retired" | undefined;

export class Server implements RunnerHost, ReservationHost {
  readonly data: unknown;
  readonly seat: number;
  readonly number: number;
  readonly status: WorkerStatus;
  readonly claims: Claims;
  readonly link: Link;
  readonly requests: Requests;
  readonly listening = new Map<number, Context>();
  readonly #load: Load;
  readonly #runner: Runner;
  readonly #tasks: MessageQueue<TaskKind>;
  readonly #reservation: ClaimedReservation;
  /** Set while it leaves the next task to an idle worker. */
  #patience: Deadline | undefined = undefined;
  /** The posted task that was first when the worker last took one from the queue. */
  #reportedId: number | undefined = undefined;

  constructor(table: TaskTable, concurrency: number, connection: Connection) {
    const { status, setup } = connection;
    this.data = setup.data;
    this.seat = setup.seat;
    this.number = setup.number;
    this.status = status;
    this.claims = new Claims(setup.claims);
    this.#load = new Load(this, Math.min(concurrency, SLOTS));
    this.#runner = new Runner(this, table, this.#load);
    this.#tasks = new MessageQueue(setup.tasks);
    this.#reservation = new ClaimedReservation(this, (id) => {
      this.#runner.giveBack(id);
    });
    this.link = new Link(connection, this.claims, {
      onCancel: (id) => this.listening.get(id)?.abortIfCancelled(),
      onReply: (serial, kind, value) => {
        this.requests.onReply(serial, kind, value);
      },
    });
    this.requests = new Requests(this.link);
    relayOutput((name, bytes) => {
      if (this.#load.isEmpty) return false;
      this.link.send("output", 0, { name, value: bytes, label: "the output" });
      return true;
    });
  }

  /** Resolves when the worker has retired. */
  async run(): Promise<void> {
    const next: Operation<NonNullable<Progress>> = {
      line: this.status.tasks,
      role: "takes",
      attempt: (_, waiter) => this.#startNext(waiter),
    };
    this.status.concurrency = this.#load.concurrency;
    this.#load.publishIdleness();
    this.status.set(READY);
    notifyOwner("ready");
    do {
      while (!this.#load.hasRoom) await this.#load.nextOutcome();
    } while (await attemptOrWait(next) === "go on");
    this.link.inbox.dropAll();
    this.#load.publishIdleness();
  }

  readonly retire = (): void => {
    this.#reservation.retireWorker();
    this.status.tasks.events.notify();
  };

  /** Claims and starts a task in one step. */
  #startNext(waiter: Waiter | undefined): Progress {
    const { inbox } = this.link;
    this.#reservation.advance(this.#load.running);
    // The port is read last. So no task in the queue overtakes one that the owner posted
    // before it, and the worker does not leave a task that was posted in time.
    const queued = this.#tasks.peek();
    const { flags } = this.status;
    if (!this.link.readPort()) return undefined;

    const exclusive = inbox.takeExclusive();
    if (exclusive) return this.#startPosted(exclusive);
    if (flags & (RETIRING | ENDED)) {
      const isDone = this.#load.isEmpty && !this.#reservation.isHeld;
      return isDone && !(flags & (INCOMING | ENDED)) ? "retired" : undefined;
    }
    const posted = inbox.firstCommon;
    if (
      !(queued ?? posted) || flags & OWN_BACKLOG || this.#reservation.isHeld
    ) {
      this.#patience = undefined;
      return undefined;
    }
    const isPostedFirst = posted &&
      (!queued || isBefore(posted.serial, queued[SERIAL]!));
    if (isPostedFirst) return this.#startPosted(inbox.takeCommon()!);
    if (this.#load.running > 0 && this.#leavesToIdle(waiter)) return undefined;
    return this.#startQueued(queued!);
  }

  /** A task that awaits may compute later, so an idle worker should have it. */
  #leavesToIdle(waiter: Waiter | undefined): boolean {
    if (!this.claims.hasIdleWorker) {
      this.#patience = undefined;
      return false;
    }
    waiter?.setReminder(RETRY_MS);
    this.#patience ??= new Deadline(PATIENCE_MS);
    return this.#patience.left() > 0;
  }

  #startPosted(task: PostedTask): Progress {
    const { id, kind } = task;
    const barringFlags = task.audience === MOVED_HERE ? ENDED : undefined;
    const isMine = this.claims.claim(
      id,
      this.number,
      this.status,
      barringFlags,
    );
    const isToRun = isMine && this.#admit(id, kind, task.deadline);
    // A moved input took no room in the port, and the next one needs a free worker.
    if (task.audience !== MOVED_HERE || this.#load.hasRoom) {
      this.#wakeOwnerForBacklog();
    }
    if (isToRun) {
      this.#runner.run(id, kind, this.link.open(task, "the task's input"));
    } else task.discard();
    return "go on";
  }

  #startQueued(words: Int32Array): Progress {
    const id = words[ID]!;
    const kind = this.#tasks.kindOf(words);
    const isMine = this.claims.claim(id, this.number, this.status);
    // This worker has just been told to claim no more, so the task is for another.
    if (!isMine && this.claims.isWaiting(id)) return "go on";
    const isToRun = isMine && this.#admit(id, kind, words[DEADLINE]!);
    const body = isToRun ? this.#tasks.decodePeeked(words) : undefined;
    this.#tasks.removePeeked();
    this.#wakeOwnerForBacklog();
    if (isMine) this.#reportBusy();
    if (body) this.#runner.run(id, kind, body);
    return "go on";
  }

  /** The owner may have taken this worker for free, when it posted a task. */
  #reportBusy(): void {
    const { link } = this;
    const first = link.inbox.firstCommon?.id;
    const isNews = first ? first !== this.#reportedId : this.status.hasUnread;
    this.#reportedId = first;
    if (isNews) link.send("rebalance", 0);
  }

  /** A task has left a queue or a port, so the owner may have room for another. */
  #wakeOwnerForBacklog(): void {
    if (this.claims.hasBacklog) this.link.outbox.queue.filled.events.notify();
  }

  /** Counts a task that has just been claimed. Returns whether it has code to run. */
  #admit(id: number, kind: TaskKind, deadline: number): boolean {
    const isLate = isPast(deadline);
    const isReservation = kind === "reserve" && !isLate;
    // Before the count, or the owner could take this worker for free and move an input here.
    if (isReservation) this.#reservation.begin(id);
    this.status.countStarted();
    if (isLate) this.#runner.giveBack(id);
    else if (isReservation) this.#announceReservation(id);
    else this.#load.addRunning(1);
    return !isLate && !isReservation;
  }

  #announceReservation(id: number): void {
    if (this.#load.running > 0) this.link.send("draining", id);
    this.#load.publishIdleness();
  }
}
