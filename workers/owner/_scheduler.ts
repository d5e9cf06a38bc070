// What happens to each task: `_task.ts` has the states, and this file makes the moves between
// them. It leaves one to its dispatcher, the move from "backlog" to "offered". In the owner,
// only these two write the task queue and the claim words. No method runs the user's code.

import {
  type Claims,
  discardValue,
  NO_DEADLINE,
  type OutcomeKind,
} from "../protocol/mod.ts";
import type { Call, Withdrawer } from "./_call.ts";
import type { Clock } from "./_clock.ts";
import { TaskCounts } from "./_counts.ts";
import { cancelIgnored, died } from "./_deaths.ts";
import { Dispatcher } from "./_dispatcher.ts";
import { Lanes } from "./_lanes.ts";
import type { Seats } from "./_seats.ts";
import {
  type Assignment,
  type Grant,
  isGranted,
  type Order,
  type Task,
  TaskRecord,
} from "./_task.ts";
import type { Thread } from "./_thread.ts";

export interface SchedulerParts {
  readonly seats: Seats;
  readonly claims: Claims;
  readonly clock: Clock;
}

export class Scheduler implements Withdrawer<TaskRecord> {
  readonly claims: Claims;
  readonly counts: TaskCounts;
  readonly dispatcher: Dispatcher;
  readonly #seats: Seats;
  readonly #clock: Clock;
  readonly #lanes: Lanes;
  readonly #onEnd: () => void;
  /** By worker, the running tasks for which it has sent something. */
  readonly #heardFrom = new WeakMap<Thread, Set<TaskRecord>>();
  /** The reservations that wait for their worker's other tasks. */
  readonly #draining = new Set<TaskRecord>();
  /** The calls that are to be aborted once their tasks have started, and why. */
  readonly #deferredAborts = new Map<Task, unknown>();
  /** Whether any call has had callbacks, and so each worker has a queue for replies. */
  #hasCallbacks = false;

  /** `onEnd` hears of each task that is over. */
  constructor({ seats, claims, clock }: SchedulerParts, onEnd: () => void) {
    const lanes = new Lanes(claims);
    const counts = new TaskCounts(lanes, seats);
    this.claims = claims;
    this.counts = counts;
    this.dispatcher = new Dispatcher({ seats, claims, lanes, counts });
    this.#seats = seats;
    this.#clock = clock;
    this.#lanes = lanes;
    this.#onEnd = onEnd;
  }

  // Looking.

  /** Whether there are more tasks than workers, and some may wait in a port. */
  get isSaturated(): boolean {
    return this.counts.open > this.#seats.count &&
      this.dispatcher.balancer.hasWaiting;
  }

  get draining(): ReadonlySet<Task> {
    return this.#draining;
  }

  /** Only these can be waiting for an item to be read, a reply or a release. */
  tasksHeardFrom(thread: Thread): Task[] {
    return [...this.#heardFrom.get(thread) ?? []];
  }

  /** The task that an answer is about. */
  taskWith(id: number): Task {
    return this.dispatcher.inFlight.get(id)!;
  }

  // What callers ask for.

  submit(call: Call, order: Order, assignment?: Assignment): Task {
    if (call.callbacks && !this.#hasCallbacks) {
      this.#hasCallbacks = true;
      for (const thread of this.#seats.threads) thread.replies.open();
    }
    const task = this.#newTask(call, order, assignment);
    this.dispatcher.enqueue(task);
    // If it has not been sent by now, its input has to outlive the call.
    task.keepWords();
    try {
      order.message?.detach?.();
    } catch (refusal) {
      call.abort(refusal);
    }
    return task;
  }

  withdraw(task: TaskRecord): void {
    if (task.state === "cancelled" || task.state === "over") return;
    const holder = task.state === "backlog" ? 0 : this.claims.withdraw(task.id);
    const thread = this.#seats.threadNumbered(holder);
    if (thread === undefined) return this.#end(task);
    this.#unlist(task);
    task.state = "cancelled";
    task.thread = thread;
    if (task.kind === "reserve") thread.cancelReservation(task.id);
    else thread.cancelTask(task.id, this.#clock.now());
  }

  bar(task: Task): void {
    if (task.state === "offered") this.claims.withdrawIfWaiting(task.id);
  }

  /** Lets a stream's task send `credit` items in all. */
  raiseCredit(task: Task, credit: number): void {
    if (task.state !== "running") return;
    this.claims.setCredit(task.id, credit);
    task.thread!.noteCreditRaised(task.id);
  }

  /** Aborts a call, but lets its task start first. */
  abortOnceStarted(task: Task, reason: unknown): void {
    if (this.#isWaiting(task)) this.#deferredAborts.set(task, reason);
    else task.call.abort(reason);
  }

  // What workers' answers tell.

  /** `thread` has sent something for a task that it still runs. */
  noteHeardFrom(task: TaskRecord, thread: Thread): void {
    if (task.thread !== undefined) return;
    task.list?.remove(task);
    task.state = "running";
    task.thread = thread;
    const tasks = this.#heardFrom.get(thread) ?? new Set();
    tasks.add(task);
    this.#heardFrom.set(thread, tasks);
  }

  noteDraining(task: TaskRecord): void {
    if (task.state === "running") this.#draining.add(task);
  }

  noteGrant(task: TaskRecord): void {
    if (task.state !== "running") return;
    this.#draining.delete(task);
    const release = (): void => this.withdraw(task);
    const grant: Grant = { seat: task.thread!.seat, release };
    task.call.resolve(grant);
  }

  /** Takes a worker's last answer for a task that it claimed. */
  finish(task: TaskRecord, kind: OutcomeKind, value: unknown): void {
    if (task.state === "cancelled") {
      task.thread!.noteCancelledTaskEnded(task.id);
      discardValue(value);
    } else if (kind === "result") task.call.resolve(value);
    else if (kind === "failure") task.call.rejectWithTaskError(value);
    // A worker gives up its reservation only when the pool has given up on it.
    else if (isGranted(task)) this.#revoke(task, died(cancelIgnored()));
    else return this.#resend(task);
    this.#end(task);
  }

  // What the supervisor decides.

  /** Posts to a new port all that waits for its worker. */
  redeliver(thread: Thread): void {
    if (this.#hasCallbacks) thread.replies.open();
    this.dispatcher.redeliver(thread);
  }

  /**
   * For a worker that is retiring: whether all its tasks are cancelled. If so, that
   * stays true, as a claim that it was about to make now fails.
   */
  confirmNoWantedTasks(thread: Thread): boolean {
    return this.#wantedTasksOf(thread).length === 0;
  }

  /** Takes a reservation from the worker that drains for it, and parks it. */
  park(reservation: Task): void {
    // The call gets a new record. The old one stays in flight until its worker, which
    // may be blocked, answers. Nothing waits for a reservation's task to be over.
    this.#lanes.parked.push(
      this.#newTask(reservation.call, reservation, undefined),
    );
    this.withdraw(reservation);
  }

  /** Lets the parked reservations wait their turn again. */
  unpark(): void {
    for (const task of this.#lanes.parked.toArray()) {
      this.#lanes.parked.remove(task);
      this.dispatcher.enqueue(task);
    }
  }

  /** Ends the reservation of a worker that will take no more tasks, if it has one. */
  revokeReservationOf(thread: Thread, error: Error): void {
    const reservation = this.tasksHeardFrom(thread).find(isGranted);
    if (reservation) this.#revoke(reservation, error);
  }

  /**
   * Ends the tasks of a thread that has been stopped and removed from the seats.
   * Returns whether any call got `error`, and what to do once its code has stopped.
   */
  dropTasksOf(
    thread: Thread,
    error: Error,
  ): { hasReachedCall: boolean; whenStopped: (() => void)[] } {
    const wanted = this.#wantedTasksOf(thread);
    const cancelled = this.dispatcher.inFlight.toArray().filter((task) =>
      task.state === "cancelled" && task.thread === thread
    );
    // A task may go on writing to what its input names until then.
    const whenStopped = [...wanted, ...cancelled].flatMap(({ call }) =>
      call.input ? [call.input.retain()] : []
    );
    const hasReachedCall = wanted.some(({ kind }) => kind !== "reserve");
    this.claims.unmarkIdle(thread.number);
    this.revokeReservationOf(thread, error);
    for (const task of wanted) {
      if (task.state === "over") continue;
      if (task.kind === "reserve") this.#resend(task);
      else {
        task.call.rejectAsLost(error);
        this.withdraw(task);
      }
    }
    for (const task of cancelled) this.#end(task);
    this.dispatcher.balancer.rebalance();
    return { hasReachedCall, whenStopped };
  }

  /** Rejects the calls whose tasks wait and pass `test`. Returns whether any did. */
  rejectWaiting(error: Error, test: (task: Task) => boolean): boolean {
    const refused = this.#allTasks().filter((task) =>
      test(task) && this.#isWaiting(task)
    );
    for (const { call } of refused) call.abort(error);
    return refused.length > 0;
  }

  /** Call at each periodic check. */
  resumeDeferredAborts(): void {
    const deferred = [...this.#deferredAborts];
    this.#deferredAborts.clear();
    for (const [task, reason] of deferred) this.abortOnceStarted(task, reason);
  }

  /** Aborts the calls whose timeouts have passed, for a thread that blocks. */
  abortExpired(): void {
    for (const { call } of this.#allTasks()) call.abortIfExpired();
  }

  // The moves between the states.

  #newTask(
    call: Call,
    order: Order,
    assignment: Assignment | undefined,
  ): TaskRecord {
    const task = new TaskRecord(call, order, assignment);
    this.counts.noteSubmitted();
    call.noteSubmitted(task, this);
    return task;
  }

  /** No call of a reservation may go to a replacement, which lacks its state. */
  #revoke(reservation: TaskRecord, error: Error): void {
    const { seat } = reservation.thread!;
    reservation.call.receiver.onRevoked!(error);
    this.rejectWaiting(
      error,
      ({ assignment }) => assignment?.seat === seat && assignment.isReserved,
    );
    this.withdraw(reservation);
  }

  /**
   * For a task that was claimed and has not run. It is a reservation that has lost its
   * worker, or past its deadline, which a clock that a test has faked may not agree on.
   */
  #resend(task: TaskRecord): void {
    this.#unlist(task);
    this.claims.withdraw(task.id);
    this.dispatcher.inFlight.remove(task);
    task.state = "backlog";
    task.thread = undefined;
    task.deadline = NO_DEADLINE;
    task.call.abortIfExpired();
    if (!task.call.isSettled) this.dispatcher.enqueue(task);
  }

  #end(task: TaskRecord): void {
    if (task.state === "over") return;
    this.#unlist(task);
    if (task.state !== "backlog") this.dispatcher.inFlight.remove(task);
    task.dropMessage();
    task.state = "over";
    this.counts.noteEnded();
    task.call.noteTaskIsOver();
    this.#onEnd();
  }

  /** Takes a task out of every collection but that of the tasks in flight. */
  #unlist(task: TaskRecord): void {
    this.dispatcher.unlist(task);
    if (task.thread === undefined) return;
    this.#heardFrom.get(task.thread)?.delete(task);
    this.#draining.delete(task);
  }

  #isWaiting({ state, id }: Task): boolean {
    return state === "backlog" ||
      state === "offered" && this.claims.isWaiting(id);
  }

  /**
   * The tasks that a worker holds, or that only it can run. That is final once it may
   * claim no more.
   */
  #wantedTasksOf(thread: Thread): TaskRecord[] {
    // These first, so that one which is claimed in between is not missed.
    const moved = this.dispatcher.balancer.movedTo(thread);
    const held = this.dispatcher.inFlight.toArray().filter(({ id }) =>
      this.claims.settleClaim(id, thread.number)
    );
    return [...new Set([...held, ...moved])];
  }

  #allTasks(): TaskRecord[] {
    return [...this.dispatcher.inFlight.toArray(), ...this.#lanes.unoffered()];
  }
}
