// The scheduler: it sends tasks, withdraws them, and ends their calls. A call is in
// a backlog, or in flight, which gives it an id and a claim word.

import { IS_BUN } from "../../internal/_runtime.ts";
import { keep } from "../../store/_cells.ts";
import { Line, VOID } from "../../wait/_line.ts";
import { Wait } from "../../wait/_wait.ts";
import { Claims, idAfter, slotOf, SLOTS } from "../protocol/_claims.ts";
import { DETAIL, FAILURE, ID, RESULT } from "../protocol/_message.ts";
import {
  Attachments,
  MessageQueue,
  type Route,
  routeToOne,
} from "../protocol/mod.ts";
import { Answers, type Scheduler } from "./_answers.ts";
import type { Call, CallHost } from "./_call.ts";
import type { Clock } from "./_clock.ts";
import { Seats, WAKE_AT_TEXT } from "./_seats.ts";
import type { Thread } from "./_thread.ts";

/** An encoded task. Its words are good until the next is encoded. */
export interface Task {
  readonly words: Int32Array;
  readonly attachments: Attachments | undefined;
}

export class Calls implements CallHost, Scheduler {
  readonly seats = new Seats();
  readonly claims: Claims;
  readonly tasks = new MessageQueue();
  readonly answers: Answers;
  isClosed = false;
  readonly #clock: Clock;
  readonly #hasOneSeat: boolean;
  readonly #routeToOne = routeToOne();
  readonly #routeToAny: Route;
  /** By the slots of their ids. */
  readonly #inFlight = new Map<number, Call>();
  /** By seat, its own calls in order, from the first that may still wait. */
  readonly #ownCalls = new Map<number, Set<Call>>();
  readonly #backlog = new Line();
  /** Tasks for one seat do not wait for the queue, only for a slot. */
  readonly #ownBacklog = new Line();
  #lastId = 0;
  /** Whether any call has had them, and so each worker has a queue for replies. */
  #hasCallbacks = false;

  constructor(workers: number, clock: Clock, onListening: () => void) {
    this.claims = new Claims(workers);
    this.#clock = clock;
    this.answers = new Answers(this, onListening);
    this.#hasOneSeat = workers === 1;
    // Text for any worker is posted to all. That is cheap if there is only one,
    // and on Bun, whose ports pass strings by reference.
    const isCheap = this.#hasOneSeat || IS_BUN;
    this.#routeToAny = {
      minText: isCheap ? workers * this.#routeToOne.minText : Infinity,
      minBytes: Infinity,
      clonesPlain: this.#hasOneSeat && this.#routeToOne.clonesPlain,
      plainTries: 0,
      hasRoom: () => this.#backlogSize === 0 && this.seats.hasRoomForText(),
    };
  }

  /** The calls that are not over, whether they wait or run. */
  get count(): number {
    return this.#inFlight.size + this.#backlogSize;
  }

  /** The calls that wait for the worker in `seat`. */
  countOwn(seat: number): number {
    const calls = this.#ownCalls.get(seat);
    for (const call of calls ?? []) {
      if (this.#isWaiting(call)) break;
      calls!.delete(call);
    }
    if (calls?.size === 0) this.#ownCalls.delete(seat);
    return calls?.size ?? 0;
  }

  /** The calls that wait for one worker, whichever. */
  countAllOwn(): number {
    let count = 0;
    for (const seat of this.#ownCalls.keys()) count += this.countOwn(seat);
    return count;
  }

  /** The calls for any worker, less those that run or that one has room for. */
  countQueued(): number {
    const count = this.count - this.countAllOwn() - this.seats.countRoom();
    return Math.max(0, count);
  }

  /** The calls for any worker that none has claimed. */
  countUnclaimed(): number {
    return this.count - this.seats.countClaimed() - this.countAllOwn();
  }

  /** Copies an input, or throws. Nothing has moved yet. */
  encode(kind: number, name: string, value: unknown, isForOne: boolean): Task {
    const route = isForOne ? this.#routeToOne : this.#routeToAny;
    const attachments = new Attachments(route);
    const label = "the task's input";
    const message = { kind, name, value, label, attachments };
    const words = this.tasks.encode(message);
    return { words, attachments: attachments.values && attachments };
  }

  /** Sends a task, or keeps it until there is room. */
  submit(call: Call, { words, attachments }: Task): void {
    const { seat } = call;
    call.attachments = attachments;
    if (call.callbacks && !this.#hasCallbacks) {
      this.#hasCallbacks = true;
      for (const thread of this.seats.threads) thread.openReplies();
    }
    if (seat !== undefined) {
      const calls = this.#ownCalls.get(seat) ?? new Set();
      this.#ownCalls.set(seat, calls.add(call));
      call.words = words;
    }
    const line = seat === undefined ? this.#backlog : this.#ownBacklog;
    if (line.first || !this.#send(call, words)) {
      this.#addToBacklog(call, line, call.words ??= keep(words) as Int32Array);
    }
    if (!this.answers.isListening) this.answers.listen();
  }

  /** Posts to a new port what waits for its worker. */
  redeliver(thread: Thread): void {
    if (this.#hasCallbacks) thread.openReplies();
    for (const call of this.#inFlight.values()) {
      if (this.claims.isWaiting(call.id)) this.#deliver(call, thread);
    }
  }

  callWith(id: number): Call {
    return this.#inFlight.get(slotOf(id))!;
  }

  sendBacklog(): void {
    this.#ownBacklog.serve();
    this.#backlog.serve();
  }

  /** Takes a worker's last answer to a task that it claimed. */
  finish(call: Call, thread: Thread, kind: number, value: unknown): void {
    thread.answered = thread.answered + 1 | 0;
    if (thread.cancelled.size > 0) thread.cancelled.delete(call);
    if (kind === RESULT) call.resolve(value);
    else if (kind === FAILURE) call.fail(value);
    else if (!call.isSettled) return this.#resend(call);
    this.#end(call);
  }

  /** Cancels the calls whose timeouts have passed, for a thread that blocks. */
  expire(): void {
    for (const call of this.#all()) call.expire();
  }

  /** Ends a settled call if it waits, and else tells its task. */
  withdraw(call: Call): void {
    const worker = call.id === 0 ? 0 : this.claims.withdraw(call.id);
    const thread = this.seats.withNumber(worker);
    call.callbacks?.cancel();
    if (thread === undefined) this.#end(call);
    else {
      thread.cancelled.set(call, this.#clock.now() + call.grace);
      thread.post({ kind: "cancel", id: call.id });
    }
    if (this.count === 0) this.answers.queue.filled.serve();
  }

  /** The calls that a worker runs just now. */
  runningOn({ number }: Thread): Call[] {
    return [...this.#inFlight.values()].filter(({ id }) =>
      this.claims.isHeld(id, number)
    );
  }

  /** The same, and final, for a worker whose status forbids it to claim more. */
  settleClaimsOf({ number }: Thread): Call[] {
    return [...this.#inFlight.values()].filter(({ id }) =>
      this.claims.settleClaim(id, number)
    );
  }

  /** Takes a worker's seat, and rejects its calls. Returns if there were any. */
  unseat(thread: Thread, error: Error): boolean {
    const calls = this.settleClaimsOf(thread);
    const cancelled = [...thread.cancelled.keys()] as Call[];
    for (const { input } of [...calls, ...cancelled]) {
      if (input) thread.onStopped.push(input.retain());
    }
    // A reservation that has no call would hear of the death only with its next.
    const isHeard = calls.some((call) => call !== thread.reservation);
    this.seats.set(thread.seat, undefined);
    this.claims.setIdle(thread.seat, false);
    for (const call of calls) call.reject(error), this.withdraw(call);
    for (const call of cancelled) this.#end(call);
    this.answers.queue.filled.serve();
    return isHeard;
  }

  /** Rejects the calls that wait, or only those for `seat`. Returns if any did. */
  rejectWaiting(error: Error, seat?: number): boolean {
    const refused = this.#all().filter((call) =>
      this.#isWaiting(call) && (seat === undefined || call.seat === seat)
    );
    for (const call of refused) call.abort(error);
    return refused.length > 0;
  }

  get #backlogSize(): number {
    return this.#backlog.size + this.#ownBacklog.size;
  }

  #all(): Call[] {
    const calls = [...this.#inFlight.values()];
    for (const line of [this.#ownBacklog, this.#backlog]) {
      for (let place = line.first; place; place = place.next) {
        calls.push(place.operation.item as Call);
      }
    }
    return calls;
  }

  #isWaiting({ id }: Call): boolean {
    return id === 0 || this.claims.isWaiting(id);
  }

  #send(call: Call, task: Int32Array): boolean {
    if (this.#inFlight.size === SLOTS) return false;
    const cell = call.seat === undefined ? this.tasks.cellOf(task) : task;
    if (cell === undefined) return false;
    let id = idAfter(this.#lastId);
    while (this.#inFlight.has(slotOf(id))) id = idAfter(id);
    if (call.credit !== 0) this.claims.setCredit(id, call.credit);
    this.claims.offer(call.id = id);
    if (call.seat !== undefined || call.attachments) {
      for (const thread of this.seats.threads) this.#deliver(call, thread);
    }
    if (call.seat === undefined) {
      cell[ID] = id;
      cell[DETAIL] = call.startBy;
      if (!this.tasks.put(cell, false)) return call.id = 0, false;
    }
    this.#inFlight.set(slotOf(this.#lastId = id), call);
    if (cell !== task) call.words = cell;
    else if (call.startBy !== 0) call.words ??= keep(cell) as Int32Array;
    if (call.seat === undefined) this.seats.wake(this.#inFlight.size);
    return true;
  }

  /** Posts what `thread` needs of a task, unless it is to fetch that. */
  #deliver(call: Call, thread: Thread): void {
    const { id, seat, words, attachments } = call;
    if (seat === thread.seat) {
      words![ID] = id;
      const post = (values?: unknown[], moved?: Transferable[]): void =>
        thread.post({ kind: "task", words: words!, values }, true, moved);
      // What has moved could not be sent again, as `#resend` would have to.
      words![DETAIL] = attachments?.moved ? 0 : call.startBy;
      if (attachments?.moved) attachments.postOnce(post);
      else post(attachments?.values);
    }
    if (seat !== undefined || !attachments || attachments.moved) return;
    if (attachments.hasNatives && !this.#hasOneSeat) return;
    const isUrgent = (thread.unreadText += attachments.size) >
      WAKE_AT_TEXT;
    const values = attachments.values!;
    thread.post({ kind: "attachments", id, values }, isUrgent);
  }

  #addToBacklog(call: Call, line: Line, task: Int32Array): void {
    this.claims.hasBacklog = true;
    call.backlog = new Wait(undefined);
    call.backlog.start([{
      line,
      role: "puts",
      item: call,
      attempt: () => this.#send(call, task) ? VOID : undefined,
      onEnd: () => {
        call.backlog = undefined;
        if (this.#backlogSize === 0) this.claims.hasBacklog = false;
      },
    }]).catch((error) => call.abort(error));
  }

  /**
   * A worker has given the task back unrun. Unless it has timed out, send it again:
   * it is a reservation whose worker retires, or a test has faked this clock.
   */
  #resend(call: Call): void {
    this.#inFlight.delete(slotOf(call.id));
    call.id = call.startBy = 0;
    if (call.expire()) return;
    this.submit(call, { words: call.words!, attachments: call.attachments });
  }

  #end(call: Call): void {
    if (call.id !== 0) this.#inFlight.delete(slotOf(call.id));
    call.id = 0;
    call.backlog?.resolve(VOID);
    if (call.seat !== undefined) this.#ownCalls.get(call.seat)?.delete(call);
    else if (call.words) this.tasks.free(call.words);
    call.words = call.attachments = undefined;
    call.onOver();
  }
}
