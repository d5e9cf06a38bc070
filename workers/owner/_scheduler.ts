// Where each task is. `_task.ts` has the states, and this file makes every move
// between them. In the owner, it alone writes the task queue and the claim words.
//
// A task waits in a lane: the common one, which feeds the task queue and the balancer, or
// that of a seat, which feeds its worker's port. What does not fit stays in the lane's backlog.
//
// Invariant: a task that is offered, running or cancelled is in `#inFlight`, and its
// id is not used again until it is over. No method runs the user's code.

import { List } from "../../internal/for_workers.ts";
import {
  type Claims,
  DEADLINE,
  discardValue,
  FOR_THIS_WORKER,
  ID,
  MessageQueue,
  NO_DEADLINE,
  type OutcomeKind,
  QUEUE_CAPACITY,
  SERIAL,
  SLOTS,
  type TaskKind,
} from "../protocol/mod.ts";
import { Balancer } from "./_balancer.ts";
import type { Call } from "./_call.ts";
import type { Clock } from "./_clock.ts";
import { cancelIgnored, died } from "./_deaths.ts";
import { Lane } from "./_lane.ts";
import type { Seats } from "./_seats.ts";
import { Slots } from "./_slots.ts";
import {
  type Assignment,
  type Grant,
  isGranted,
  type Order,
  type Task,
  TaskRecord,
} from "./_task.ts";
import type { Thread } from "./_thread.ts";
import { countClaimed, wakeEnough } from "./_wake.ts";

export interface SchedulerParts {
  readonly seats: Seats;
  readonly claims: Claims;
  readonly clock: Clock;
}

export class Scheduler {
  readonly claims: Claims;
  readonly queue = new MessageQueue<TaskKind>();
  readonly #seats: Seats;
  readonly #clock: Clock;
  readonly #balancer: Balancer;
  readonly #onEnd: () => void;
  /** All seats together may be offered half the slots, so that none starves the rest. */
  readonly #maxOfferedToSeat: number;
  readonly #inFlight = new Slots<TaskRecord>();
  readonly #commonLane = new Lane();
  readonly #seatLanes = new Map<number, Lane>();
  readonly #blockedLanes = new Set<Lane>();
  /** The reservations in the backlog that no worker should be offered for now. */
  readonly #parked = new List<TaskRecord>();
  /** By worker, the running tasks for which it has sent something. */
  readonly #heardFrom = new WeakMap<Thread, Set<TaskRecord>>();
  /** The reservations that wait for their worker's other tasks. */
  readonly #draining = new Set<TaskRecord>();
  /** The calls that are to be aborted once their tasks have started, and why. */
  readonly #deferredAborts = new Map<Task, unknown>();
  #count = 0;
  #endedCount = 0;
  #lastSerial = 0;
  /** Whether any call has had callbacks, and so each worker has a queue for replies. */
  #hasCallbacks = false;

  /** `onEnd` hears of each task that is over. */
  constructor({ seats, claims, clock }: SchedulerParts, onEnd: () => void) {
    this.claims = claims;
    this.#seats = seats;
    this.#clock = clock;
    this.#balancer = new Balancer(seats, this.claims, this);
    this.#onEnd = onEnd;
    const share = Math.floor(SLOTS / 2 / seats.count);
    this.#maxOfferedToSeat = Math.min(share, QUEUE_CAPACITY);
  }

  // Counting. These cost a step for each seat, and look at each task only once in all.

  /** The tasks that are not over. */
  get count(): number {
    return this.#count;
  }

  /** The tasks that are over. */
  get endedCount(): number {
    return this.#endedCount;
  }

  get hasBacklog(): boolean {
    return this.#blockedLanes.size > 0;
  }

  /** Whether there are more tasks than workers, and some may wait in a port. */
  get isSaturated(): boolean {
    return this.#count > this.#seats.count && this.#balancer.hasWaiting;
  }

  get parkedCount(): number {
    return this.#parked.size;
  }

  /** The tasks that wait for the worker in `seat`. */
  countOwn(seat: number): number {
    const lane = this.#seatLanes.get(seat);
    if (lane === undefined) return 0;
    lane.forgetClaimed(this.claims);
    return lane.backlog.size + lane.offered.size;
  }

  /** The tasks in the common lane that no worker has claimed. */
  countUnclaimed(): number {
    return this.#count - this.#countElsewhere() - countClaimed(this.#seats);
  }

  /** Those of them that have been offered. */
  countOffered(): number {
    return this.countUnclaimed() - this.#commonLane.backlog.size;
  }

  /** Those of the unclaimed tasks that no worker has room for. */
  countQueued(): number {
    return Math.max(0, -this.countRoom());
  }

  /** How many more tasks the workers would start at once. Below 0, some wait. */
  countRoom(): number {
    let count = this.#countElsewhere() - this.#count;
    for (const thread of this.#seats.threads) count += thread.claimedOrRoom;
    return count;
  }

  /** The tasks that wait for a worker, in any lane. */
  countWaiting(): number {
    return this.countQueued() + this.#countElsewhere();
  }

  // Looking.

  get draining(): ReadonlySet<Task> {
    return this.#draining;
  }

  /** Only these can be waiting for an item to be read, a reply or a release. */
  tasksHeardFrom(thread: Thread): Task[] {
    return [...this.#heardFrom.get(thread) ?? []];
  }

  /** The task that an answer is about. */
  taskWith(id: number): Task {
    return this.#inFlight.get(id)!;
  }

  // What callers ask for.

  submit(call: Call, order: Order, assignment?: Assignment): Task {
    if (call.callbacks && !this.#hasCallbacks) {
      this.#hasCallbacks = true;
      for (const thread of this.#seats.threads) thread.replies.open();
    }
    const task = this.#newTask(call, order, assignment);
    this.#enqueue(task);
    task.keepWords();
    return task;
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

  /** Offers what there is room for by now. */
  advanceBacklogs(): void {
    if (!this.hasBacklog) return;
    for (const lane of this.#blockedLanes) this.#advance(lane);
  }

  /** Posts tasks to the workers that have become free. */
  rebalance(): void {
    this.#balancer.rebalance();
  }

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
    const release = (): void => this.#withdraw(task);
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
    const lane = this.#seatLanes.get(thread.seat);
    const isWaiting = ({ id }: Task): boolean => this.claims.isWaiting(id);
    for (const task of lane?.offered.toArray().filter(isWaiting) ?? []) {
      thread.postTask(task, FOR_THIS_WORKER);
    }
    this.#balancer.add(thread);
    if (!lane?.isBlocked) thread.endOwnBacklog();
    this.advanceBacklogs();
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
    this.#parked.push(this.#newTask(reservation.call, reservation, undefined));
    this.#withdraw(reservation);
  }

  /** Lets the parked reservations wait their turn again. */
  unpark(): void {
    for (const task of this.#parked.toArray()) {
      this.#parked.remove(task);
      this.#enqueue(task);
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
    const cancelled = this.#inFlight.toArray().filter((task) =>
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
        this.#withdraw(task);
      }
    }
    for (const task of cancelled) this.#end(task);
    this.rebalance();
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

  /** Acts on what no answer tells of. It runs no user code, so a thread that blocks can. */
  readonly checkWorkers = (): void => {
    this.#balancer.checkWorkers();
    this.advanceBacklogs();
  };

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
    this.#count++;
    call.noteSubmitted((reach) => {
      if (reach === "wherever it is") this.#withdraw(task);
      else if (task.state === "offered") this.claims.withdrawIfWaiting(task.id);
    });
    return task;
  }

  #enqueue(task: TaskRecord): void {
    const lane = this.#laneOf(task);
    lane.backlog.push(task);
    this.#advance(lane);
  }

  #advance(lane: Lane): void {
    for (let task = lane.backlog.first; task; task = lane.backlog.first) {
      try {
        if (!this.#tryOffer(task, lane)) break;
      } catch (error) {
        // A port has refused the message.
        task.call.abort(error);
      }
    }
    const isBlocked = lane.backlog.size > 0;
    if (isBlocked === lane.isBlocked) return;
    if (!isBlocked) return this.#unblock(lane);
    this.#block(lane);
    // A worker may have made room just before it could see the flag.
    this.#advance(lane);
  }

  #block(lane: Lane): void {
    lane.isBlocked = true;
    this.#blockedLanes.add(lane);
    this.claims.hasBacklog = true;
    this.#threadOf(lane)?.beginOwnBacklog();
  }

  #unblock(lane: Lane): void {
    lane.isBlocked = false;
    this.#blockedLanes.delete(lane);
    this.claims.hasBacklog = this.hasBacklog;
    this.#threadOf(lane)?.endOwnBacklog();
  }

  #tryOffer(task: TaskRecord, lane: Lane): boolean {
    if (this.#inFlight.isFull) return false;
    if (lane.seat !== undefined) return this.#tryOfferToSeat(task, lane);
    return task.words ? this.#tryQueue(task, task.words) : this.#tryPost(task);
  }

  #tryQueue(task: TaskRecord, words: Int32Array): boolean {
    this.#openClaim(task);
    words[ID] = task.id;
    words[SERIAL] = task.serial;
    words[DEADLINE] = task.deadline;
    if (!this.queue.tryPut(words)) return false;
    this.#noteOffered(task);
    task.dropMessageIfFinal();
    wakeEnough(this.#seats, this.#inFlight.size);
    return true;
  }

  #tryPost(task: TaskRecord): boolean {
    // No worker looks at the deadline of a task whose input has moved.
    task.call.abortIfExpired();
    if (task.state === "over") return true;
    this.#openClaim(task);
    if (!this.#balancer.tryPost(task)) return false;
    this.#noteOffered(task);
    return true;
  }

  #tryOfferToSeat(task: TaskRecord, lane: Lane): boolean {
    lane.forgetClaimed(this.claims);
    if (lane.offered.size >= this.#maxOfferedToSeat) return false;
    this.#openClaim(task);
    // An empty seat's next worker gets it from `redeliver`.
    this.#threadOf(lane)?.postTask(task, FOR_THIS_WORKER);
    this.#noteOffered(task);
    lane.offered.push(task);
    return true;
  }

  /** Picks a free id. Until `#noteOffered`, the next task may get the same one. */
  #openClaim(task: TaskRecord): void {
    const id = this.#inFlight.nextId();
    task.id = id;
    task.serial = this.#lastSerial + 1 | 0;
    if (task.kind === "stream") this.claims.setCredit(id, task.credit);
    this.claims.offer(id);
  }

  #noteOffered(task: TaskRecord): void {
    task.list!.remove(task);
    task.state = "offered";
    this.#inFlight.add(task);
    this.#lastSerial = task.serial;
  }

  /** Ends a task if it waits, and else tells its worker. */
  #withdraw(task: TaskRecord): void {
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

  /** No call of a reservation may go to a replacement, which lacks its state. */
  #revoke(reservation: TaskRecord, error: Error): void {
    const { seat } = reservation.thread!;
    reservation.call.receiver.onRevoked!(error);
    this.rejectWaiting(
      error,
      ({ assignment }) => assignment?.seat === seat && assignment.isReserved,
    );
    this.#withdraw(reservation);
  }

  /**
   * For a task that was claimed and has not run. It is a reservation that has lost its
   * worker, or past its deadline, which a clock that a test has faked may not agree on.
   */
  #resend(task: TaskRecord): void {
    this.#unlist(task);
    this.claims.withdraw(task.id);
    this.#inFlight.remove(task);
    task.state = "backlog";
    task.thread = undefined;
    task.deadline = NO_DEADLINE;
    task.call.abortIfExpired();
    if (!task.call.isSettled) this.#enqueue(task);
  }

  #end(task: TaskRecord): void {
    if (task.state === "over") return;
    const wasInBacklog = task.state === "backlog";
    this.#unlist(task);
    if (!wasInBacklog) this.#inFlight.remove(task);
    task.dropMessage();
    task.state = "over";
    this.#count--;
    this.#endedCount++;
    if (wasInBacklog) this.#unblockIfEmpty(this.#laneOf(task));
    task.call.noteTaskIsOver();
    this.#onEnd();
  }

  #unblockIfEmpty(lane: Lane): void {
    if (lane.isBlocked && lane.backlog.size === 0) this.#unblock(lane);
  }

  /** Takes a task out of every collection but `#inFlight`. */
  #unlist(task: TaskRecord): void {
    task.list?.remove(task);
    this.#balancer.forget(task);
    if (task.thread === undefined) return;
    this.#heardFrom.get(task.thread)?.delete(task);
    this.#draining.delete(task);
  }

  #isWaiting({ state, id }: Task): boolean {
    return state === "backlog" ||
      state === "offered" && this.claims.isWaiting(id);
  }

  #laneOf({ assignment }: Task): Lane {
    if (assignment === undefined) return this.#commonLane;
    const { seat } = assignment;
    if (!this.#seatLanes.has(seat)) this.#seatLanes.set(seat, new Lane(seat));
    return this.#seatLanes.get(seat)!;
  }

  #threadOf({ seat }: Lane): Thread | undefined {
    return seat === undefined ? undefined : this.#seats.threadIn(seat);
  }

  /** The tasks that wait, but not in the common lane. */
  #countElsewhere(): number {
    let count = this.#parked.size;
    for (const seat of this.#seatLanes.keys()) count += this.countOwn(seat);
    return count;
  }

  /**
   * The tasks that a worker holds, or that only it can run. That is final once it may
   * claim no more.
   */
  #wantedTasksOf(thread: Thread): TaskRecord[] {
    // These first, so that one which is claimed in between is not missed.
    const moved = this.#balancer.movedTo(thread);
    const held = this.#inFlight.toArray().filter(({ id }) =>
      this.claims.settleClaim(id, thread.number)
    );
    return [...new Set([...held, ...moved])];
  }

  #allTasks(): TaskRecord[] {
    const lanes = [...this.#seatLanes.values(), this.#commonLane];
    return [
      ...this.#inFlight.toArray(),
      ...lanes.flatMap(({ backlog }) => backlog.toArray()),
      ...this.#parked.toArray(),
    ];
  }
}
