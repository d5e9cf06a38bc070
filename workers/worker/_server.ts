// A worker's loop: it claims tasks, runs them, and sends their outcomes.
//
// Invariant: each task that it claims goes through `#sendOutcome` exactly once,
// and the loop ends only when all those outcomes are in the answer queue.

import type { Packet } from "../../codec/for_workers.ts";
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
  copyOf,
  DEADLINE,
  discardParcel,
  discardValue,
  ENDED,
  hasParcel,
  ID,
  isPast,
  isPointer,
  lostPart,
  MessageQueue,
  type OutcomeKind,
  OWN_BACKLOG,
  type OwnTask,
  packetOf,
  READY,
  RETIRING,
  SLOTS,
  type TaskKind,
  type WorkerStatus,
} from "../protocol/mod.ts";
import type { TaskFunction } from "../types.ts";
import { Context, type ContextHost } from "./_context.ts";
import { type GeneratorHost, isIterator, sendItems } from "./_generator.ts";
import { type Fetched, Link } from "./_link.ts";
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

/** What a claimed task is to run with, or why it fails. It has none if it is given up. */
type Input = Body | Error | undefined;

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
    let own = this.link.takeOwnTask();
    while (own) {
      discardParcel(own.parcel);
      own = this.link.takeOwnTask();
    }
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
    // In this order, so that no task in the queue overtakes one for this worker
    // that the owner sent before it, or still holds back.
    const head = this.#tasks.peek();
    const hasOwnBacklog = this.status.has(OWN_BACKLOG);
    if (!this.link.readPort()) return undefined;

    this.#reservation.advance(this.#running);
    if (this.status.has(RETIRING | ENDED)) {
      const isDone = this.#load === 0 && !this.#reservation.isHeld;
      return isDone && !this.status.has(ENDED) ? "retired" : undefined;
    }
    const own = this.link.takeOwnTask();
    if (own) {
      this.#startOwn(own);
      return "go on";
    }
    if (head === undefined || hasOwnBacklog || this.#reservation.isHeld) {
      this.#patience = undefined;
      return undefined;
    }
    if (this.#running > 0 && this.#leavesToIdle(waiter)) return undefined;
    this.#startQueued(head);
    return "go on";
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

  #startOwn({ id, deadline, words, parcel }: OwnTask): void {
    const isMine = this.claims.claim(id, this.number, this.status);
    this.#wakeOwnerForBacklog();
    if (!isMine) return discardParcel(parcel);
    const kind = this.#tasks.kindOf(words);
    if (!this.#admit(id, kind, deadline)) return discardParcel(parcel);
    this.#run(id, kind, this.#decode(id, packetOf(words), parcel));
  }

  #startQueued(cell: Int32Array): void {
    const id = cell[ID]!;
    const kind = this.#tasks.kindOf(cell);
    const isMine = this.claims.claim(id, this.number, this.status);
    // This worker has just been told to claim no more, so the task is for another.
    if (!isMine && this.claims.isWaiting(id)) return;
    const isToRun = isMine && this.#admit(id, kind, cell[DEADLINE]!);
    const body = isToRun ? this.#open(id, cell) : undefined;
    this.#tasks.removePeeked();
    this.#wakeOwnerForBacklog();
    this.link.dropStaleParcels();
    if (body instanceof Promise) body.then((it) => this.#run(id, kind, it));
    else if (isToRun) this.#run(id, kind, body);
  }

  /** A task has left a queue or a port, so the owner may have room for another. */
  #wakeOwnerForBacklog(): void {
    if (this.claims.hasBacklog) this.link.answers.filled.events.notify();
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

  /** Decodes a task from the queue. It gives nothing for one that cannot run. */
  #open(id: number, cell: Int32Array): Input | Promise<Input> {
    // Before `taskIn`, which overwrites the cell.
    const isLong = isPointer(cell);
    const task = this.#tasks.taskIn(cell);
    // Once the owner has given this worker up, it reuses a long task's memory.
    if (isLong && this.status.has(ENDED)) return undefined;
    if (!hasParcel(task.words)) return this.#tasks.decode(task, undefined);
    const parcel = this.link.takeParcel(id);
    if (!(parcel instanceof Promise)) return this.#decode(id, task, parcel);
    const copy = packetOf(copyOf(task.words));
    return parcel.then((fetched) => this.#decode(id, copy, fetched));
  }

  #decode(id: number, task: Packet, parcel: Fetched | undefined): Input {
    if (parcel === "refused") return undefined;
    if (parcel === "lost") return lostPart("the task's input");
    // It may have been cancelled while its parcel was fetched. A generator would then
    // never begin, and so not close what it was given.
    const isStream = this.#tasks.kindOf(task.words) === "stream";
    if (parcel && isStream && !this.claims.isHeld(id, this.number)) {
      discardParcel(parcel);
      return undefined;
    }
    this.link.noteArrival(parcel);
    return this.#tasks.decode(task, parcel);
  }

  #run(id: number, kind: TaskKind, body: Input): void {
    const context = new Context(this, id);
    if (body === undefined) {
      return this.#finish(context, "no result", undefined);
    }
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
      return this.link.encode(kind, id, { name: undefined, value, label });
    } catch (refusal) {
      return this.#encodeOutcome(id, "failure", explain(refusal, value));
    }
  }

  /** The counts come first, so that a caller with its result finds the worker free. */
  #sendOutcome(outcome: Int32Array): void {
    this.status.countFinished();
    const room = this.link.answers.send(outcome);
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
