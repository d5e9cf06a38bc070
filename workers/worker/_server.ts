// A worker's loop: it claims tasks, runs them, and answers.

import { Packet } from "../../codec/_packet.ts";
import { show } from "../../internal/_check.ts";
import { isPromise } from "../../internal/_is_promise.ts";
import { orUndefined } from "../../internal/_or_undefined.ts";
import { call } from "../../wait/_call.ts";
import type { Operation, Waiter } from "../../wait/_line.ts";
import { Deadline } from "../../wait/_sync.ts";
import {
  Claims,
  type Contents,
  copyOf,
  DETAIL,
  ENDED,
  FAILURE,
  FLAGS,
  HAS_ATTACHMENTS,
  ID,
  IS_POINTER,
  isPast,
  ITEM,
  MessageQueue,
  NO_RESULT,
  OUTPUT,
  type Posted,
  READY,
  RESERVE,
  RESERVED,
  RESULT,
  RETIRING,
  SLOTS,
  STREAM,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { Context, type Host } from "./_context.ts";
import { isIterator, sendItems } from "./_generator.ts";
import { Link } from "./_link.ts";
import { relayOutput } from "./_output.ts";
import { type Connection, notifyOwner } from "./_parent.ts";
import { Requests } from "./_requests.ts";
import type { TaskTable } from "./_tasks.ts";

/** How long a busy worker leaves a task to an idle one, which may be blocked. */
const PATIENCE_MS = 250;
const RETRY_MS = 1;

/** The error for a result that cannot travel. */
function explain(refusal: unknown, result: unknown): Error {
  if (orUndefined(() => isIterator(result))) {
    return new TypeError("Cannot run: the task is a generator; use stream");
  }
  // An error always travels, but a getter may have thrown anything.
  return refusal instanceof Error ? refusal : new Error(show(refusal));
}

export class Server implements Host {
  readonly data: unknown;
  readonly seat: number;
  readonly listening = new Map<number, Context>();
  readonly requests: Requests;
  readonly #table: TaskTable;
  readonly #concurrency: number;
  readonly number: number;
  readonly #status: WorkerStatus;
  readonly claims: Claims;
  readonly #tasks: MessageQueue;
  readonly #link: Link;
  /** The tasks that have yet to end, or to find room for their answer. */
  #running = 0;
  #onFree: (() => void) | undefined = undefined;
  /** Set while it leaves the next task to an idle worker. */
  #patience: Deadline | undefined = undefined;
  /** It is not among the running tasks, and is granted once there are none. */
  #reservation:
    | { id: number; isGranted: boolean; retires: boolean }
    | undefined;

  constructor(table: TaskTable, concurrency: number, connection: Connection) {
    const { status, setup } = connection;
    this.data = setup.data;
    this.seat = setup.seat;
    this.#table = table;
    this.#concurrency = status.concurrency = Math.min(concurrency, SLOTS);
    this.number = setup.number;
    this.#status = status;
    this.claims = new Claims(setup.claims);
    this.#tasks = new MessageQueue(setup.tasks);
    const onCancel = (id: number): void => this.listening.get(id)?.update();
    const link = this.#link = new Link(connection, this.claims, onCancel);
    this.requests = new Requests(link);
    relayOutput((stream, bytes) => {
      if (this.#running === 0) return false;
      return link.answers.send(link.encode(OUTPUT, 0, stream, bytes, "")), true;
    });
  }

  /** Resolves when the worker has retired. */
  async run(): Promise<void> {
    const next: Operation<boolean> = {
      line: this.#status.tasks,
      role: "takes",
      attempt: (_, waiter) => this.#startNext(waiter),
    };
    this.#addRunning(0);
    this.#status.set(READY);
    notifyOwner("ready");
    do {
      while (this.#running >= this.#concurrency) {
        await new Promise<void>((resolve) => this.#onFree = resolve);
      }
    } while (await call(next));
  }

  /** A reserved worker first serves its reservation to the end. */
  readonly retire = (): void => {
    if (this.#reservation?.isGranted) this.#reservation.retires = true;
    else this.#status.set(RETIRING);
    this.#status.tasks.events.notify();
  };

  /** Claims and starts a task in one step. False once it has retired. */
  #startNext(waiter: Waiter | undefined): boolean | undefined {
    const { store } = this.#tasks;
    const link = this.#link;
    const head = store.peek() as Int32Array | undefined;
    // After the head, so that no task overtakes a message that came before it.
    if (!link.readPort()) return undefined;
    if (this.#reservation) this.#serveReservation();
    if (this.#status.has(RETIRING | ENDED)) {
      return this.#running > 0 || this.#status.has(ENDED) ? undefined : false;
    }
    const own = link.ownTasks.takeFirst();
    const cell = own?.words ?? (this.#reservation ? undefined : head);
    if (cell === undefined) return this.#patience = undefined;
    if (!own && this.#running > 0 && this.#leavesToIdle(waiter)) {
      return undefined;
    }
    const id = cell[ID]!;
    const isMine = this.claims.claim(id, this.number, this.#status);
    // It has just been told to claim no more.
    if (!isMine && this.claims.isWaiting(id)) return true;
    const contents = isMine ? this.#open(cell, own) : undefined;
    if (!own) store.remove(store.ticket());
    if (this.claims.hasBacklog) link.answers.filled.events.notify();
    link.dropAttachments();
    if (contents instanceof Promise) contents.then((it) => this.#run(id, it));
    else if (contents) this.#run(id, contents);
    return true;
  }

  #serveReservation(): void {
    const { id, isGranted, retires } = this.#reservation!;
    const mustGoElsewhere = !isGranted && this.#status.has(RETIRING);
    if (mustGoElsewhere || !this.claims.isHeld(id, this.number)) {
      this.#reservation = undefined;
      if (retires) this.#status.set(RETIRING);
      this.#status.clear(RESERVED);
      this.#addRunning(1);
      this.#answer(id, NO_RESULT, undefined);
    } else if (!isGranted && this.#running === 0) {
      this.#reservation!.isGranted = true;
      this.#link.answers.send(
        this.#link.encode(ITEM, id, undefined, undefined, ""),
      );
    }
  }

  /** A task that awaits may compute later, so an idle worker should have it. */
  #leavesToIdle(waiter: Waiter | undefined): boolean {
    if (!this.claims.hasIdleWorker) return !!(this.#patience = undefined);
    waiter?.setReminder(RETRY_MS);
    return (this.#patience ??= new Deadline(PATIENCE_MS)).left() > 0;
  }

  /** Decodes a task that has just been claimed, unless it is not to be run. */
  #open(
    cell: Int32Array,
    own: Posted | undefined,
  ): Contents | Promise<Contents> | undefined {
    const id = cell[ID]!;
    this.#status.countStarted();
    this.#addRunning(1);
    if (isPast(cell[DETAIL]!)) {
      return void this.#answer(id, NO_RESULT, undefined);
    }
    const task = own
      ? new Packet(cell.buffer as ArrayBuffer)
      : this.#tasks.taskIn(cell);
    // Once the owner has given this worker up, it reuses the task's memory.
    if (cell[FLAGS]! & IS_POINTER && this.#status.has(ENDED)) return undefined;
    const { format } = this.#tasks;
    if (own || (task.words[FLAGS]! & HAS_ATTACHMENTS) === 0) {
      return format.decode(task, own?.values);
    }
    const values = this.#link.attachmentsOf(id);
    if (Array.isArray(values)) return format.decode(task, values);
    const copy = copyOf(task);
    return values.then((values) => format.decode(copy, values));
  }

  #run(id: number, { kind: taskKind, name, value }: Contents): void {
    if (taskKind === RESERVE) {
      this.#reservation = { id, isGranted: false, retires: false };
      this.#status.set(RESERVED);
      return this.#addRunning(-1);
    }
    const context = new Context(this, id);
    let result: unknown;
    let kind = RESULT;
    this.#status.current = id;
    try {
      result = this.#table.get(name!)(value, context);
      if (taskKind === STREAM) {
        result = sendItems(result, context, this.claims, this.#link);
      }
      if (isPromise(result)) {
        return void Promise.resolve(result).then(
          (value) => (context.end(), this.#answer(id, RESULT, value)),
          (error) => (context.end(), this.#answer(id, FAILURE, error)),
        );
      }
    } catch (error) {
      result = error;
      kind = FAILURE;
    } finally {
      this.#status.current = 0;
    }
    context.end();
    this.#answer(id, kind, result);
  }

  #answer(id: number, kind: number, value: unknown): void {
    // On Deno, code can go on after `process.exit`.
    if (this.#status.has(ENDED)) return;
    let words: Int32Array;
    try {
      words = this.#link.encode(
        kind,
        id,
        undefined,
        value,
        "the task's result",
      );
    } catch (refusal) {
      return this.#answer(id, FAILURE, explain(refusal, value));
    }
    // First, so that a caller who has its result finds this worker free.
    this.#status.countFinished();
    if (this.#concurrency > 1 && this.#running === 1 && !this.#reservation) {
      this.claims.setIdle(this.seat, true);
    }
    const sent = this.#link.answers.send(words);
    if (sent) sent.then(this.#free);
    else this.#free();
  }

  readonly #free = (): void => {
    this.#addRunning(-1);
    this.#onFree?.();
    this.#onFree = undefined;
    // It may have been leaving a task to others, or be retiring.
    if (this.#running === 0) this.#status.tasks.serve();
  };

  #addRunning(count: number): void {
    this.#running += count;
    if (this.#concurrency > 1) {
      this.claims.setIdle(this.seat, this.#running === 0 && !this.#reservation);
    }
  }
}
