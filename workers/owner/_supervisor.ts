// Decides when workers start, retire and stop, so that each call has one to run on.
// It holds none of the other parts' state. It reads them, and asks for each change.
//
//   supervisor ──▶ seats ──▶ threads        where each worker is
//       ├────────▶ scheduler ──▶ calls      where each task is
//       ├────────▶ answers                  what the workers have sent
//       └────────▶ user code                what runs once a change is complete
//
// The first `minWorkers` seats are always filled, and the others while a task would
// have to wait. A worker that dies once it was ready is replaced: at once if tasks
// wait, and else at most once a second. One that never became ready is replaced only
// for a later call, and once no worker is left, the calls reject.

import { look, TimedLine, watchdogDelay } from "../../wait/for_workers.ts";
import { browserLocks, Claims } from "../protocol/mod.ts";
import type { RunOptions } from "../types.ts";
import { Answers } from "./_answers.ts";
import type { Call } from "./_call.ts";
import { Clock } from "./_clock.ts";
import {
  cancelIgnored,
  couldNotStart,
  died,
  poolClosed,
  poolStopped,
} from "./_deaths.ts";
import { countCallerPaced } from "./_obstacles.ts";
import { ReservationPlacement } from "./_placement.ts";
import { Scheduler } from "./_scheduler.ts";
import { Seats } from "./_seats.ts";
import { StandstillDetector } from "./_standstill.ts";
import type { Starter } from "./_starter.ts";
import type { Assignment, Order, Task } from "./_task.ts";
import {
  START_MS,
  StartRefusal,
  Thread,
  type ThreadEvents,
} from "./_thread.ts";
import { UserCode } from "./_user_code.ts";
import { Vacancies, type Vacancy } from "./_vacancies.ts";
import { wakeAll } from "./_wake.ts";

/** How often the workers are looked at, while anything is under way. */
export const CHECK_MS = 50;
/** The least time between two starts in one seat, unless tasks wait. */
const RESTART_MS = 1000;
const MAX_ALARM_MS = 1_073_741_824;

export interface Settings {
  readonly starter: Starter;
  readonly workers: number;
  readonly minWorkers: number;
  readonly idleTimeout: number;
  readonly data: unknown;
  readonly onError: (error: Error) => void;
}

function isStarting(thread: Thread): boolean {
  return thread.state === "starting";
}

export class Supervisor {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly seats: Seats;
  readonly scheduler: Scheduler;
  readonly answers: Answers;
  readonly userCode: UserCode;
  readonly vacancies: Vacancies;
  readonly #placement: ReservationPlacement;
  readonly #standstill: StandstillDetector;
  readonly #close = new AbortController();
  /** What the signal says, but cheaper to read. */
  #isClosed = false;
  /** The calls of `close` that wait. */
  readonly #closing = new TimedLine(watchdogDelay);
  /** A failure to start that no call has had, as other workers are still starting. */
  #startFailure: Error | undefined = undefined;
  /** Set while it starts workers, as the function that makes one may call the pool. */
  #isFilling = false;
  /** When the next periodic check is due, or `Infinity` while the pool is quiet. */
  #checkAt = Infinity;
  readonly #threadEvents: ThreadEvents = {
    onNotice: () => this.#checkWorkers(),
    onArrival: () => this.answers.collectDeferred(),
    onEnd: (thread, cause) => this.#onDeath(thread, cause),
  };

  constructor(settings: Settings) {
    const seats = new Seats(settings.workers);
    const userCode = new UserCode(settings.onError);
    // First, as its error names what a page needs for shared memory.
    const claims = new Claims(seats.count);
    this.clock = new Clock();
    const scheduler = new Scheduler(
      { seats, claims, clock: this.clock },
      () => {
        if (scheduler.counts.open === 0) this.answers.stopWaiting();
        this.vacancies.serve();
      },
    );
    const onListening = (): void => this.#updateLiveness();
    this.settings = settings;
    this.seats = seats;
    this.userCode = userCode;
    this.scheduler = scheduler;
    this.answers = new Answers({ scheduler, seats, userCode, onListening });
    this.vacancies = new Vacancies(scheduler);
    this.#placement = new ReservationPlacement(scheduler, seats);
    this.#standstill = new StandstillDetector(scheduler, seats, this.vacancies);
    this.#startFirstWorkers();
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Aborts when the pool closes, with the error of a later call. */
  get closed(): AbortSignal {
    return this.#close.signal;
  }

  /** Whether the user's function that makes a worker is on the stack. */
  get isFilling(): boolean {
    return this.#isFilling;
  }

  /** The seats that have a worker which stays, or are to have one. */
  seatsInUse(): number[] {
    const { workers, minWorkers } = this.settings;
    return [...Array(workers).keys()].filter((seat) => {
      const state = this.seats.threadIn(seat)?.state;
      return seat < minWorkers || state === "starting" || state === "ready";
    });
  }

  /** Gives the scheduler a task, and sees that there is a worker for it. */
  submit(call: Call, order: Order, assignment: Assignment | undefined): Task {
    const task = this.scheduler.submit(call, order, assignment);
    this.answers.listen();
    this.#provideWorker(assignment);
    return task;
  }

  /** It rejects if the pool closes, or no worker can start. */
  async waitForVacancy(signal: AbortSignal): Promise<Vacancy> {
    if (this.#isClosed) throw poolClosed();
    const vacancy = this.vacancies.wait(signal);
    this.#provideWorker(undefined);
    if (this.answers.isListening) return vacancy;
    // No task keeps the process alive while the first worker starts.
    this.#updateLiveness();
    try {
      return await vacancy;
    } finally {
      this.#updateLiveness();
    }
  }

  /** For a thread that blocks, and so gets no alarm or timer. Returns the time. */
  checkIfDue(): number {
    const time = this.clock.now();
    if (time < this.#checkAt) return time;
    this.answers.collect();
    this.scheduler.abortExpired();
    this.#checkWorkers();
    return this.clock.now();
  }

  close(options: RunOptions | undefined): Promise<void> {
    this.#refuseCalls();
    const attempt = (): true | undefined => {
      if (this.scheduler.counts.open > 0) return undefined;
      for (const thread of this.seats.threads) thread.retireForClose();
      return this.seats.threads.length === 0 || undefined;
    };
    const closed = look(this.#closing, attempt, options);
    this.#updateLiveness();
    return closed.then(
      () => this.#reportStartFailure(),
      (reason) => this.#stopAll(reason),
    );
  }

  #refuseCalls(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#close.abort(poolClosed());
    this.vacancies.rejectAll(this.closed.reason);
  }

  /** A timer may be a test's fake, so the workers keep the process alive. */
  #updateLiveness(): void {
    this.#closing.serve();
    const isAwaited = this.answers.isListening || this.#closing.size > 0 ||
      this.vacancies.demand > 0;
    for (const thread of this.seats.threads) thread.persist(isAwaited);
  }

  // Periodic checks: acting on what has no event, or none that a blocked thread gets.

  #checkSoon(): void {
    this.#checkAt = this.clock.now() + CHECK_MS;
    this.clock.setAlarm(CHECK_MS, () => this.#checkWorkers());
  }

  #checkWorkers(): void {
    const { seats, scheduler, clock } = this;
    this.answers.collect();
    const time = clock.now();
    let quietFor = Infinity;
    for (const thread of seats.threads) {
      quietFor = Math.min(quietFor, this.#inspect(thread, time));
    }
    scheduler.dispatcher.checkProgress();
    scheduler.resumeDeferredAborts();
    this.#placement.review(time);
    this.vacancies.serve();
    seats.endCooling(time);
    this.#fillSeats();
    this.#replaceStalledRetirees();
    if (!seats.seated.every(isStarting)) this.#reportStartFailure();
    // A worker that was woken for a task may be blocked by code of its own.
    if (scheduler.counts.unclaimed > 0) wakeAll(seats);
    const standstill = this.#standstill.check(time, {
      isClosing: this.#closing.size > 0,
    });
    if (standstill) this.userCode.warn(standstill);

    const isUnderWay = scheduler.counts.open > 0 || seats.isAnyCooling ||
      seats.seated.some(isStarting);
    if (isUnderWay || quietFor === 0) return this.#checkSoon();
    this.#checkAt = Infinity;
    if (quietFor === Infinity) clock.clearAlarm();
    else {clock.setAlarm(Math.min(quietFor, MAX_ALARM_MS), () =>
        this.#checkWorkers());}
  }

  /** Returns for how long a pool without tasks need not look at it again. */
  #inspect(thread: Thread, time: number): number {
    if (thread.hasDied(time)) this.#onDeath(thread, undefined);
    switch (thread.state) {
      case "starting":
        this.#superviseStart(thread, time);
        return 0;
      case "ready":
        this.#superviseCancels(thread, time);
        return thread.isDying ? 0 : this.#retireIfIdle(thread, time);
      case "retiring":
        this.#superviseCancels(thread, time);
        return 0;
      case "left":
        this.seats.vacate(thread);
        return thread.isDying ? 0 : Infinity;
      case "ended":
        return 0;
    }
  }

  #superviseStart(thread: Thread, time: number): void {
    if (thread.isLateToStart(time)) {
      const text = `it did not call WorkerPool.serve within ${START_MS} ms`;
      return this.#onDeath(thread, new Error(text));
    }
    if (this.settings.starter.hasLoader) return;
    try {
      if (thread.inviteAgain()) this.scheduler.redeliver(thread);
    } catch (cause) {
      this.#onDeath(thread, cause);
    }
  }

  /**
   * Retires a worker if a cancelled task goes on, and stops it once only such tasks
   * are left, or if one blocks it.
   */
  #superviseCancels(thread: Thread, time: number): void {
    const { scheduler } = this;
    const isWanted = (id: number): boolean =>
      scheduler.claims.isHeld(id, thread.number);
    const verdict = thread.judgeCancels(time, isWanted);
    if (verdict === "in time") return;
    const error = died(cancelIgnored());
    thread.retire();
    scheduler.revokeReservationOf(thread, error);
    const isOnlyStuck = verdict === "all overdue" &&
      scheduler.confirmNoWantedTasks(thread);
    if (verdict !== "blocked" && !isOnlyStuck) return;
    this.#silenceAndStop(thread);
    this.#dismiss(thread, error);
    this.#afterDismissal();
  }

  /** Returns for how long a pool without tasks need not ask again. */
  #retireIfIdle(thread: Thread, time: number): number {
    const { scheduler, settings: { minWorkers, idleTimeout } } = this;
    if (thread.seat < minWorkers) return Infinity;
    // Read before its claims: if no task waits, it cannot claim one in between.
    const waiting = scheduler.counts.unclaimed +
      scheduler.counts.ownOf(thread.seat);
    const idleFor = thread.idleFor(time);
    // A notice tells when the last of its ports and streams is closed.
    if (idleFor === undefined) return Infinity;
    if (idleFor >= idleTimeout && waiting <= 0) thread.retire();
    return Math.max(0, idleTimeout - idleFor);
  }

  // Starting workers.

  #startFirstWorkers(): void {
    for (let seat = 0; seat < this.settings.minWorkers; seat++) {
      try {
        this.#start(seat);
      } catch (error) {
        if (!(error instanceof StartRefusal)) {
          this.#stopAll(error);
          throw error;
        }
        // The first call tries again, and gets the error if that fails too.
        this.seats.markFailed(seat);
        this.#startFailure = couldNotStart(error.cause, this.settings.starter);
      }
    }
    this.#checkSoon();
  }

  /** For a call that has just begun to wait. */
  #provideWorker(assignment: Assignment | undefined): void {
    const { seats } = this;
    if (this.#checkAt === Infinity) this.#checkSoon();
    if (seats.seated.length === seats.count) return;
    // Calls reject only once every worker has failed to start. Restarting one
    // while another is still loading would mean that this never happens.
    if (!seats.seated.some(isStarting)) {
      for (let seat = 0; seat < seats.count; seat++) seats.forgiveFailure(seat);
    } else if (assignment) seats.forgiveFailure(assignment.seat);
    this.#fillSeats();
  }

  /** How many more workers the waiting tasks could use. */
  #countLacking(): number {
    const demand = this.scheduler.counts.queued + this.#placement.demand +
      this.vacancies.demand;
    return demand - this.seats.seated.filter(isStarting).length;
  }

  #fillSeats(): void {
    const { seats, scheduler, settings: { minWorkers } } = this;
    if (this.#isFilling || this.#isClosed && scheduler.counts.open === 0) {
      return;
    }
    this.#isFilling = true;
    const failures = new Map<number, unknown>();
    let lacking = this.#countLacking();
    for (let seat = 0; seat < seats.count; seat++) {
      const state = seats.stateOf(seat);
      if (state === "filled" || state === "failed") continue;
      const isKept = seat < minWorkers && state === "empty";
      const isNeeded = lacking > 0 || scheduler.counts.ownOf(seat) > 0;
      if (!isKept && !isNeeded) continue;
      try {
        this.#start(seat);
        lacking--;
      } catch (error) {
        failures.set(seat, error instanceof StartRefusal ? error.cause : error);
      }
    }
    this.#isFilling = false;
    // Only now, as the calls reject if no other worker has started.
    for (const [seat, cause] of failures) this.#onStartFailure(seat, cause);
  }

  /**
   * A retiring worker keeps its seat until its tasks have ended. But if it would have
   * room for a waiting task, and has one that ends only when its caller lets it, that
   * could be for ever. It then finishes its tasks beside its replacement.
   */
  #replaceStalledRetirees(): void {
    const { seats, scheduler } = this;
    for (const thread of seats.seated) {
      if (thread.state !== "retiring") continue;
      const paced = countCallerPaced(thread, scheduler);
      if (paced === 0 || paced >= thread.concurrency) continue;
      const hasOwnTasks = scheduler.counts.ownOf(thread.seat) > 0;
      if (this.#countLacking() <= 0 && !hasOwnTasks) continue;
      seats.vacate(thread);
      this.#fillSeats();
    }
  }

  #start(seat: number): void {
    const { seats, scheduler, settings: { starter, data } } = this;
    const setup = {
      tasks: scheduler.dispatcher.queue.handle,
      answers: this.answers.queue.handle,
      claims: scheduler.claims.handle,
      seat,
      number: seats.newNumber(seat),
      lock: browserLocks() && crypto.randomUUID(),
      data,
    };
    const time = this.clock.now();
    const thread = new Thread(starter, setup, this.#threadEvents, time);
    seats.fill(thread);
    scheduler.redeliver(thread);
    this.#updateLiveness();
    this.#checkSoon();
  }

  #onStartFailure(seat: number, cause: unknown): void {
    const error = couldNotStart(cause, this.settings.starter);
    const { seated } = this.seats;
    const isLast = seated.length === 0;
    this.seats.markFailed(seat);
    const hasReachedCall = this.scheduler.rejectWaiting(
      error,
      ({ assignment }) => isLast || assignment?.seat === seat,
    );
    const hasReachedMap = isLast && this.vacancies.demand > 0;
    if (isLast) this.vacancies.rejectAll(error);
    this.#startFailure = hasReachedCall || hasReachedMap ? undefined : error;
    if (isLast || !seated.every(isStarting)) this.#reportStartFailure();
  }

  /** Tells of the failure to start that no call has had, if there is one. */
  #reportStartFailure(): void {
    if (this.#startFailure) this.userCode.reportError(this.#startFailure);
    this.#startFailure = undefined;
  }

  // Ending workers.

  /** For a thread that has ended by itself, or that somebody else has terminated. */
  #onDeath(thread: Thread, givenCause: unknown): void {
    const { seats } = this;
    const { state, seat } = thread;
    if (state === "ended") return;
    const hadSeat = seats.threadIn(seat) === thread && state !== "left";
    const noted = this.#silenceAndStop(thread);
    // An error with a stack says more than an exit code or an event does.
    const cause = noted?.stack ? noted : givenCause ?? noted;
    const isLeaving = this.#isClosed && state === "left";
    const plainEnd = isLeaving ? "its pool was closed" : "it exited";
    const error = died(cause ?? new Error(plainEnd));
    const hasReachedCall = this.#dismiss(thread, error);
    const isPlanned = cause === undefined && state !== "ready";
    if (state === "starting") {
      const text = "it ended without calling WorkerPool.serve";
      this.#onStartFailure(seat, cause ?? new Error(text));
    } else if (!isPlanned) {
      if (hadSeat) seats.cool(seat, thread.startedAt + RESTART_MS);
      if (!hasReachedCall) this.userCode.reportError(error);
    }
    this.#afterDismissal();
  }

  /** Returns what the worker said that it died of. */
  #silenceAndStop(thread: Thread): Error | undefined {
    thread.silence();
    // What it sent before still counts.
    this.answers.collect();
    this.answers.forget(thread);
    this.seats.remove(thread);
    return thread.stop();
  }

  /** Rejects the calls of a stopped thread with `error`. Returns whether it had any. */
  #dismiss(thread: Thread, error: Error): boolean {
    const { hasReachedCall, whenStopped } = this.scheduler.dropTasksOf(
      thread,
      error,
    );
    thread.dispose(error, whenStopped);
    return hasReachedCall;
  }

  #afterDismissal(): void {
    this.seats.endCooling(this.clock.now());
    this.#fillSeats();
    this.#checkSoon();
    this.#updateLiveness();
  }

  #stopAll(reason: unknown): void {
    const error = poolStopped(reason);
    const { threads } = this.seats;
    this.#refuseCalls();
    // All first, so that none claims a task while another is being stopped.
    for (const thread of threads) thread.silence();
    for (const thread of threads) {
      this.#silenceAndStop(thread);
      this.#dismiss(thread, error);
    }
    this.scheduler.rejectWaiting(error, () => true);
    this.#updateLiveness();
  }
}
