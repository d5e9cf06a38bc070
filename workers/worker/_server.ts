// A worker's loop: it claims tasks, runs them, and sends their outcomes.
//
// Invariant: each task that it claims goes through `#sendOutcome` exactly once,
// and the loop ends only when all those outcomes are in the answer queue.

import { isPromise, orUndefined } from "../../internal/for_workers.ts";
import {
  attemptOrWait,
  Deadline,
  type Operation,
  type Waiter,
} from "../../wait/for_workers.ts";
import {
  asError,
  type Body,
  Claims,
  DEADLINE,
  discardValue,
  ENDED,
  ID,
  INCOMING,
  isBefore,
  isPast,
  MessageQueue,
  MOVED_HERE,
  type OutcomeKind,
  OWN_BACKLOG,
  READY,
  RETIRING,
  SERIAL,
  SLOTS,
  type TaskKind,
  type WorkerStatus,
} from "../protocol/mod.ts";
import type { TaskFunction } from "../types.ts";
import { Context, type ContextHost } from "./_context.ts";
import { type GeneratorHost, isIterator, sendItems } from "./_generator.ts";
import type { PostedTask } from "./_inbox.ts";
import { Link } from "./_link.ts";
import { relayOutput } from "./_output.ts";
import { type Connection, notifyOwner } from "./_parent.ts";
import { Requests } from "./_requests.ts";
import { ClaimedReservation, type ReservationHost } from "./_reservation.ts";
import type { TaskTable } from "./_tasks.ts";

/** How long a busy worker leaves a task to an idle one, which may be blocked. */
const PATIENCE_MS = 250;
const RETRY_MS = 1;

/** How an attempt of the loop ends. With `undefined`, the loop has to wait. */
type Progress = "go on" | "retired" | undefined;

/** The error for a result that cannot travel. */
function explain(refusal: unknown, result: unknown): Error {
  const isGenerator = orUndefined(() => isIterator(result));
  if (!isGenerator) return asError(refusal);
  return new TypeError("Cannot run: the task is a generator; use stream");
}

export class Server implements ContextHost, GeneratorHost, ReservationHost {
  readonly data: unknown;
  readonly seat: number;
  readonly number: number;
  readonly status: WorkerStatus;
  readonly claims: Claims;
  readonly link: Link;
  readonly requests: Requests;
  readonly listening = new Map<number, Context>();
  readonly #table: TaskTable;
  readonly #concurrency: number;
  readonly #tasks: MessageQueue<TaskKind>;
  readonly #reservation: ClaimedReservation;
  /** The tasks that have been claimed, and have no outcome yet. */
  #running = 0;
  /** The outcomes that wait for room in the answer queue. */
  #unsent = 0;
  #isMarkedIdle = false;
  /** Resumes the loop, while it waits to have room for a task. */
  #onRoom: (() => void) | undefined = undefined;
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
    this.#table = table;
    this.#concurrency = Math.min(concurrency, SLOTS);
    this.#tasks = new MessageQueue(setup.tasks);
    this.#reservation = new ClaimedReservation(this, (id) => {
      this.#giveBack(id);
    });
    this.link = new Link(connection, this.claims, {
      onCancel: (id) => this.listening.get(id)?.abortIfCancelled(),
      onReply: (serial, kind, value) => {
        this.requests.onReply(serial, kind, value);
      },
    });
    this.requests = new Requests(this.link);
    relayOutput((name, bytes) => {
      if (this.#load === 0) return false;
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
    this.status.concurrency = this.#concurrency;
    this.#publishIdleness();
    this.status.set(READY);
    notifyOwner("ready");
    do {
      while (this.#load >= this.#concurrency) {
        await new Promise<void>((resolve) => {
          this.#onRoom = resolve;
        });
      }
    } while (await attemptOrWait(next) === "go on");
    this.link.inbox.dropAll();
    this.#publishIdleness();
  }

  readonly retire = (): void => {
    this.#reservation.retireWorker();
    this.status.tasks.events.notify();
  };

  /** What counts against its concurrency. */
  get #load(): number {
    return this.#running + this.#unsent;
  }

  /** Claims and starts a task in one step. */
  #startNext(waiter: Waiter | undefined): Progress {
    const { inbox } = this.link;
    this.#reservation.advance(this.#running);
    // The port is read last. So no task in the queue overtakes one that the owner posted
    // before it, and the worker does not leave a task that was posted in time.
    const queued = this.#tasks.peek();
    const { flags } = this.status;
    if (!this.link.readPort()) return undefined;

    const own = inbox.takeOwn();
    if (own) return this.#startPosted(own);
    if (flags & (RETIRING | ENDED)) {
      const isDone = this.#load === 0 && !this.#reservation.isHeld;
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
    if (this.#running > 0 && this.#leavesToIdle(waiter)) return undefined;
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
    if (task.audience !== MOVED_HERE || this.#load < this.#concurrency) {
      this.#wakeOwnerForBacklog();
    }
    if (isToRun) this.#run(id, kind, this.link.open(task, "the task's input"));
    else task.discard();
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
    if (body) this.#run(id, kind, body);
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
    this.status.countStarted();
    if (isPast(deadline)) {
      this.#giveBack(id);
      return false;
    }
    if (kind === "reserve") {
      this.#reservation.begin(id, this.#running);
      this.#publishIdleness();
      return false;
    }
    this.#setRunning(this.#running + 1);
    return true;
  }

  #run(id: number, kind: TaskKind, body: Body | Error): void {
    const context = new Context(this, id);
    if (body instanceof Error) return this.#finish(context, "failure", body);
    const { name, value: input } = body;
    let outcome: OutcomeKind = "result";
    let result: unknown;
    this.status.current = id;
    try {
      result = this.#find(name!, input)(input, context);
      if (kind === "stream") result = sendItems(result, context, this);
      if (isPromise(result)) {
        Promise.resolve(result).then(
          (value) => this.#finish(context, "result", value),
          (error) => this.#finish(context, "failure", error),
        );
        return;
      }
    } catch (error) {
      outcome = "failure";
      result = error;
    } finally {
      this.status.current = 0;
    }
    this.#finish(context, outcome, result);
  }

  /** Throws for an unknown name, as no code then gets the input. */
  #find(name: string, input: unknown): TaskFunction {
    try {
      return this.#table.get(name);
    } catch (error) {
      discardValue(input);
      throw error;
    }
  }

  #finish(context: Context, kind: OutcomeKind, value: unknown): void {
    context.end();
    // On Deno, code can go on after `process.exit`.
    if (this.status.has(ENDED)) return;
    // Encoded first, as a getter in the value is still the task's code.
    const words = this.#encodeOutcome(context.id, kind, value);
    this.#setRunning(this.#running - 1);
    this.#sendOutcome(words);
  }

  /** Ends a claimed task that has run no code. */
  #giveBack(id: number): void {
    this.#publishIdleness();
    this.#sendOutcome(this.#encodeOutcome(id, "no result", undefined));
  }

  #encodeOutcome(id: number, kind: OutcomeKind, value: unknown): Int32Array {
    const label = "the task's result";
    try {
      return this.link.outbox.encode(kind, id, {
        name: undefined,
        value,
        label,
      });
    } catch (refusal) {
      return this.#encodeOutcome(id, "failure", explain(refusal, value));
    }
  }

  /** The counts come first, so that a caller with its result finds the worker free. */
  #sendOutcome(outcome: Int32Array): void {
    this.status.countFinished();
    const room = this.link.outbox.send(outcome);
    if (room === undefined) return this.#onOutcomeSent();
    this.#unsent++;
    room.then(() => {
      this.#unsent--;
      this.#onOutcomeSent();
    });
  }

  #onOutcomeSent(): void {
    this.#onRoom?.();
    this.#onRoom = undefined;
    // It may have been leaving a task to others, draining or retiring.
    if (this.#load === 0) this.status.tasks.serve();
  }

  #setRunning(count: number): void {
    this.#running = count;
    this.status.running = count;
    this.#publishIdleness();
  }

  /** Tells the workers that overlap tasks whether to leave the next to this one. */
  #publishIdleness(): void {
    if (this.#concurrency === 1) return;
    const isIdle = this.#running === 0 && !this.#reservation.isHeld &&
      !this.status.has(RETIRING);
    if (isIdle === this.#isMarkedIdle) return;
    this.#isMarkedIdle = isIdle;
    if (isIdle) this.claims.markIdle(this.number);
    else this.claims.unmarkIdle(this.number);
  }
}
