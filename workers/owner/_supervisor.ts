// Starts and stops workers, so that each call has one to run on.
//
// The first `minWorkers` seats are always filled, and the others while a task
// would have to wait. A worker that dies once it was ready is replaced: at once
// if tasks wait, and else at most once a second. One that never became ready is
// replaced only for a later call, and once no worker is left, the calls reject.

import { textOf } from "../../blocking/_closed.ts";
import { report } from "../../internal/_report.ts";
import { look } from "../../wait/_call.ts";
import { WATCHDOG_MS } from "../../wait/_event_count.ts";
import { TimedLine } from "../../wait/_timed_line.ts";
import { browserLocks } from "../protocol/_host.ts";
import { ENDED, FAILING, LEFT, READY, RETIRING } from "../protocol/mod.ts";
import type { RunOptions } from "../types.ts";
import { WorkerDiedError } from "../worker_died_error.ts";
import type { Call } from "./_call.ts";
import { Calls, type Task } from "./_calls.ts";
import { Clock } from "./_clock.ts";
import type { Starter } from "./_host_worker.ts";
import { StartRefusal, Thread, type ThreadEvents } from "./_thread.ts";
import { START_MS, Watch } from "./_watch.ts";

/** How often the statuses are read, while anything is under way. */
export const PATROL_MS = 50;
/** The least time between two starts in one seat, unless tasks wait. */
const RESTART_MS = 1000;

const FAILED_START = "A worker could not start";

export interface Settings {
  readonly starter: Starter;
  readonly workers: number;
  readonly minWorkers: number;
  readonly idleTimeout: number;
  readonly data: unknown;
  readonly onError: (error: Error) => void;
}

function died(what: string, cause: unknown): WorkerDiedError {
  return new WorkerDiedError(`${what} (${textOf(cause)})`, { cause });
}

function isReady({ status }: Thread): boolean {
  return status.has(READY);
}

export class Supervisor {
  readonly settings: Settings;
  readonly clock = new Clock();
  readonly calls: Calls;
  /** Every thread that runs, also those that have left their seats. */
  readonly #watches = new Map<Thread, Watch>();
  /** The seats whose last worker died, and when they may be filled again. */
  readonly #restarts = new Map<number, number>();
  /** The seats whose last worker could not start. */
  readonly #failedSeats = new Set<number>();
  /** Such a failure that no call has had, as other workers are still starting. */
  #startFailure: Error | undefined = undefined;
  readonly #closing = new TimedLine(() => WATCHDOG_MS);
  /** When the next patrol is due, or `Infinity` while the pool is quiet. */
  #patrolAt = Infinity;
  readonly #events: ThreadEvents = {
    onNotice: () => this.#patrol(),
    onArrival: () => this.calls.answers.collectDeferred(),
    onEnd: (thread, cause) => this.#dismiss(thread, cause),
  };

  constructor(settings: Settings) {
    this.settings = settings;
    this.calls = new Calls(settings.workers, this.clock, () => this.#update());
    for (let seat = 0; seat < settings.minWorkers; seat++) {
      try {
        this.#start(seat);
      } catch (error) {
        if (!(error instanceof StartRefusal)) throw (this.#stop(error), error);
        // The first call tries again, and gets the error if that fails too.
        this.#failedSeats.add(seat);
        this.#startFailure = died(FAILED_START, error.cause);
      }
    }
    this.#setPatrol();
  }

  /** The calls that wait for a worker. */
  get size(): number {
    return this.calls.countQueued() + this.calls.countAllOwn();
  }

  /** The seats that have a worker which stays, or are to have one. */
  seatsInUse(): number[] {
    const { workers, minWorkers } = this.settings;
    return [...Array(workers).keys()].filter((seat) =>
      seat < minWorkers ||
      this.calls.seats.at(seat)?.status.has(RETIRING) === false
    );
  }

  submit(call: Call, task: Task): void {
    const { calls, calls: { seats } } = this;
    calls.submit(call, task);
    if (this.#patrolAt === Infinity) this.#setPatrol();
    if (seats.threads.length === this.settings.workers) return;
    // Calls reject only once every worker has failed to start. Restarting one
    // while another is still loading would mean that this never happens.
    if (seats.threads.every(isReady)) this.#failedSeats.clear();
    else this.#failedSeats.delete(call.seat!);
    this.#fill();
  }

  /** For a thread that blocks, and so gets no alarm. Returns the time. */
  patrolIfDue(): number {
    const time = this.clock.now();
    if (time < this.#patrolAt) return time;
    this.calls.answers.collect();
    this.calls.expire();
    this.#patrol();
    return this.clock.now();
  }

  close(options: RunOptions | undefined): Promise<void> {
    const { calls } = this;
    calls.isClosed = true;
    const attempt = (): true | undefined => {
      if (calls.count > 0) return undefined;
      for (const thread of calls.seats.threads) retire(thread);
      return this.#watches.size === 0 || undefined;
    };
    const closed = look(this.#closing, attempt, options);
    this.#update();
    return closed.then(
      () => this.#reportStartFailure(),
      (reason) => this.#stop(reason),
    );
  }

  /** Gives `onError` an error that no call gets. */
  report(error: unknown): void {
    try {
      this.settings.onError(error as Error);
    } catch (failure) {
      report("a WorkerPool", failure);
    }
  }

  /** A timer may be a test's fake, so the workers keep the process alive. */
  #update(): void {
    this.#closing.serve();
    const isAwaited = this.calls.answers.isListening || !!this.#closing.first;
    for (const { worker } of this.#watches.keys()) worker.persist(isAwaited);
  }

  #setPatrol(): void {
    this.#patrolAt = this.clock.now() + PATROL_MS;
    this.clock.setAlarm(PATROL_MS, () => this.#patrol());
  }

  /** Acts on what has no event, or none that a blocked thread would get. */
  #patrol(): void {
    const { calls, clock } = this;
    calls.answers.collect();
    const time = clock.now();
    let quietFor = Infinity;
    for (const watch of [...this.#watches.values()]) {
      if (!this.#watches.has(watch.thread)) continue;
      quietFor = Math.min(quietFor, this.#inspect(watch, time));
    }
    this.#fill();
    if (calls.seats.threads.some(isReady)) this.#reportStartFailure();
    // A worker that was woken for a task may be blocked by code of its own.
    if (calls.count > 0 && calls.countUnclaimed() > 0) calls.seats.wakeAll();
    if (calls.count > 0 || this.#restarts.size > 0 || quietFor === 0) {
      return this.#setPatrol();
    }
    this.#patrolAt = Infinity;
    if (quietFor === Infinity) clock.clearAlarm();
    else clock.setAlarm(Math.min(quietFor, 2 ** 30), () => this.#patrol());
  }

  /** Returns for how long a pool without calls need not look at it again. */
  #inspect(watch: Watch, time: number): number {
    const { thread, thread: { status } } = watch;
    if (watch.isDead(time)) this.#dismiss(thread, undefined);
    else if (status.has(LEFT)) {
      this.calls.answers.collect();
      if (thread.deferred.size > 0) return 0;
      this.#unseat(thread, died("A worker died", "it retired"));
      return status.has(ENDED | FAILING) ? 0 : Infinity;
    } else if (!status.has(READY)) this.#awaitStart(watch, time);
    else if (watch.superviseCancels(this.calls, time)) {
      const cause = new Error("it was stopped, as a cancelled task went on");
      this.#dismiss(thread, cause, true);
    } else if (!status.has(RETIRING | FAILING | ENDED)) {
      return this.#retireIfIdle(watch, time);
    }
    return 0;
  }

  #awaitStart(watch: Watch, time: number): void {
    const { thread } = watch;
    try {
      if (watch.isLate(time)) {
        throw new Error(
          `it did not call WorkerPool.serve within ${START_MS} ms`,
        );
      }
      if (this.settings.starter.hasLoader || !thread.reconnect()) return;
      this.calls.redeliver(thread);
    } catch (cause) {
      this.#dismiss(thread, cause);
    }
  }

  #retireIfIdle(watch: Watch, time: number): number {
    const { calls, settings: { minWorkers, idleTimeout } } = this;
    const { thread } = watch;
    if (thread.seat < minWorkers) return Infinity;
    // Read before its load: if no task waits, it cannot claim one in between.
    const isWanted = calls.countUnclaimed() + calls.countOwn(thread.seat) > 0;
    const left = idleTimeout - watch.idleFor(time);
    if (left <= 0 && !isWanted && thread.load === 0) retire(thread);
    return Math.max(0, left);
  }

  /** Starts the workers that are needed. */
  #fill(): void {
    const { calls, calls: { seats }, settings: { workers, minWorkers } } = this;
    if (calls.isClosed && calls.count === 0) return this.#restarts.clear();
    const starting = seats.threads.filter((thread) => !isReady(thread));
    let lacking = calls.countQueued() - starting.length;
    const failures = new Map<number, unknown>();
    for (const [seat, time] of this.#restarts) {
      if (time <= this.clock.now()) this.#restarts.delete(seat);
    }
    for (let seat = 0; seat < workers; seat++) {
      if (seats.at(seat) || this.#failedSeats.has(seat)) continue;
      const isKept = seat < minWorkers && !this.#restarts.has(seat);
      if (!isKept && lacking <= 0 && calls.countOwn(seat) === 0) continue;
      try {
        this.#start(seat);
        lacking--;
      } catch (error) {
        failures.set(seat, error instanceof StartRefusal ? error.cause : error);
      }
    }
    for (const [seat, cause] of failures) this.#failToStart(seat, cause);
  }

  #start(seat: number): void {
    const { calls, settings: { starter, data } } = this;
    const thread = new Thread(starter, {
      tasks: calls.tasks.items.handle,
      answers: calls.answers.queue.items.handle,
      claims: calls.claims.handle,
      seat,
      number: calls.seats.numberFor(seat),
      lock: browserLocks() && crypto.randomUUID(),
      data,
    }, this.#events);
    this.#watches.set(thread, new Watch(thread, this.clock.now()));
    calls.seats.set(seat, thread);
    calls.redeliver(thread);
    this.#update();
    this.#setPatrol();
  }

  /** Returns whether a call was rejected with `error`. */
  #unseat(thread: Thread, error: Error): boolean {
    const { calls } = this;
    calls.answers.collect();
    return calls.seats.at(thread.seat) === thread &&
      calls.unseat(thread, error);
  }

  /** `isIntended` if the pool chose to stop it, which is then no failure. */
  #dismiss(thread: Thread, cause: unknown, isIntended: boolean = false): void {
    const { seat, status } = thread;
    const watch = this.#watches.get(thread);
    if (!this.#watches.delete(thread)) return;
    status.set(ENDED);
    this.calls.answers.collect();
    const noted = thread.stop();
    // An error with a stack says more than an exit code or an event does.
    cause = noted?.stack ? noted : cause ?? noted;
    const error = died("A worker died", cause ?? new Error("it exited"));
    const isHeard = this.#unseat(thread, error);
    thread.close();
    if (!isReady(thread)) {
      cause ??= new Error("it ended without calling WorkerPool.serve");
      this.#failToStart(seat, cause);
    } else if (!isIntended && (cause !== undefined || !status.has(RETIRING))) {
      if (!status.has(LEFT)) {
        this.#restarts.set(seat, watch!.startedAt + RESTART_MS);
      }
      if (!isHeard) this.report(error);
    }
    this.#fill();
    this.#setPatrol();
    this.#update();
  }

  #failToStart(seat: number, cause: unknown): void {
    const error = died(FAILED_START, cause);
    const { threads } = this.calls.seats;
    const isLast = threads.length === 0;
    this.#failedSeats.add(seat);
    const isHeard = this.calls.rejectWaiting(error, isLast ? undefined : seat);
    this.#startFailure = isHeard ? undefined : error;
    if (isLast || threads.some(isReady)) this.#reportStartFailure();
  }

  /** Tells of the failure to start that no call has had, if there is one. */
  #reportStartFailure(): void {
    const failure = this.#startFailure;
    this.#startFailure = undefined;
    if (failure) this.report(failure);
  }

  #stop(reason: unknown): void {
    const error = died("The pool's workers were stopped", reason);
    const threads = [...this.#watches.keys()];
    this.calls.isClosed = true;
    this.#watches.clear();
    for (const { status } of threads) status.set(ENDED);
    for (const thread of threads) {
      this.#unseat(thread, error);
      thread.stop();
      thread.close();
    }
    this.calls.rejectWaiting(error);
    this.#update();
  }
}

function retire({ status }: Thread): void {
  status.set(RETIRING);
  status.tasks.events.notify();
}
