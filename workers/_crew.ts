// Keeps a worker in each seat, and ends them all at the close.
//
// A worker that dies once it was ready is replaced: at once if tasks wait, and
// else at most once a second. One that never became ready is replaced only for a
// later call, and once no worker is left, the calls reject.

import { textOf } from "../blocking/_closed.ts";
import { report } from "../internal/_report.ts";
import { look } from "../wait/_call.ts";
import { WATCHDOG_MS } from "../wait/_event_count.ts";
import { Deadline } from "../wait/_sync.ts";
import { TimedLine } from "../wait/_timed_line.ts";
import { Timer } from "../wait/_timer.ts";
import { Badge } from "./_badge.ts";
import { Calls, type Staff } from "./_calls.ts";
import { GOODBYE, HELLO, READY } from "./_letters.ts";
import { type Start, Thread } from "./_thread.ts";
import type { AnyWorker, RunOptions } from "./types.ts";
import { WorkerDiedError } from "./worker_died_error.ts";

/** How often the badges are looked at, while anything is under way. */
export const PATROL_MS = 50;
/** How long a worker may take to call `serve`, unless it is known to be loading. */
const START_MS = 10_000;
/** The least time between two starts in one seat of an idle pool. */
const RESTART_MS = 1000;

const FALSE_START = "A worker could not start";

interface Member {
  readonly seat: number;
  readonly number: number;
  readonly thread: Thread;
  readonly restart: Deadline;
  /** Counted in patrols, as it may need an answer from an owner that is busy. */
  startingMs: number;
  /** The patrols that have found its badge ended. */
  sightings: number;
  /** The patrols of a blocked thread that have found it not ready. */
  naps: number;
}

function died(what: string, cause: unknown): WorkerDiedError {
  return new WorkerDiedError(`${what} (${textOf(cause)})`, { cause });
}

export class Crew implements Staff {
  readonly calls: Calls = new Calls(this);
  readonly size: number;
  readonly #start: Start;
  readonly #data: unknown;
  readonly #onError: (error: Error) => void;
  /** By seat. */
  readonly #members = new Map<number, Member>();
  /** For each seat, when an idle pool may fill it again. */
  readonly #restarts = new Map<number, Deadline>();
  /** Its alarm keeps the process alive while `close` waits. */
  readonly #closing = new TimedLine(() => WATCHDOG_MS);
  #lastNumber = 0;
  #patrol: Timer | undefined = undefined;
  /** A failure to start, which the calls get if all the others fail too. */
  #untold: Error | undefined = undefined;

  constructor(
    start: Start,
    size: number,
    data: unknown,
    onError: (error: Error) => void,
  ) {
    this.#start = start;
    this.size = size;
    this.#data = data;
    this.#onError = onError;
    try {
      for (const seat of this.#seats()) {
        // The first call tries again, and gets the error if that fails too.
        const failure = this.#hire(seat);
        if (failure) this.#untold = died(FALSE_START, failure.cause);
      }
    } catch (error) {
      this.#stop(error);
      throw error;
    }
    this.#keepWatch();
  }

  /** Call after adding a call, with its seat if it has one. */
  attend(seat: number | undefined): void {
    this.#keepWatch();
    if (this.#members.size === this.size) return;
    // Calls reject once all seats are empty. To refill one while another still
    // starts would put that off for ever.
    const mayFill = this.#all().every(({ thread }) => thread.badge.isReady);
    this.#fill(this.#seats().filter((each) => mayFill || each === seat));
  }

  deliver(seat: number, task: Int32Array): void {
    this.#members.get(seat)?.thread.post([task]);
  }

  tellOfCancel(worker: number): void {
    this.#all().find(({ number }) => number === worker)?.thread.post([]);
  }

  onIdle(): void {
    this.#closing.serve();
  }

  /** Acts on what has no event, or none that a blocked thread would get. */
  inspect(isBlocked: boolean): void {
    this.calls.collect();
    if (isBlocked) this.calls.expire();
    const overdue = this.calls.overdue();
    for (const member of this.#all()) {
      const { badge } = member.thread;
      if (!badge.isReady && !badge.isLoading) member.startingMs += PATROL_MS;
      // Two patrols pass first, so that the worker's own exit hooks can finish.
      if (badge.isEnded && ++member.sightings > 2) {
        this.#dismiss(member, undefined);
      } else if (overdue.includes(member.number)) {
        const cause = new Error("it was stopped, as a cancelled task went on");
        this.#dismiss(member, cause, true);
      } else if (!badge.isReady && member.startingMs >= START_MS) {
        const text = `it did not call WorkerPool.serve within ${START_MS} ms`;
        this.#dismiss(member, new Error(text));
      } else if (!badge.isReady && isBlocked) {
        // A blocked thread hears no hello, so it greets again: after 1, 2, 4 … 32
        // patrols, and then after every 32.
        const naps = ++member.naps;
        if ((naps & (naps - 1) & 31) === 0) this.#greet(member);
      }
    }
    for (const [seat, restart] of this.#restarts) {
      if (restart.left() > 0 && this.calls.countWaiting() === 0) continue;
      this.#restarts.delete(seat);
      this.#fill([seat]);
    }
  }

  close(options: RunOptions | undefined): Promise<void> {
    this.calls.isClosed = true;
    const attempt = (): true | undefined => {
      if (this.calls.count > 0) return undefined;
      if (!this.calls.tasks.isClosed) this.calls.tasks.close(undefined);
      return this.#members.size === 0 || undefined;
    };
    return look(this.#closing, attempt, options).then(
      () => this.#tell(),
      (reason) => this.#stop(reason),
    );
  }

  #seats(): number[] {
    return Array.from({ length: this.size }, (_, seat) => seat);
  }

  #all(): Member[] {
    return [...this.#members.values()];
  }

  #keepWatch(): void {
    this.#patrol ??= new Timer(PATROL_MS, () => {
      this.#patrol = undefined;
      this.inspect(false);
      const isQuiet = this.calls.count === 0 && this.#restarts.size === 0 &&
        this.#all().every(({ thread: { badge } }) =>
          badge.isReady && !badge.isEnded
        );
      if (!isQuiet) this.#keepWatch();
    }).persist(false);
  }

  /** Returns a refusal to start, and throws for `data` that cannot be posted. */
  #hire(seat: number): { cause: unknown } | undefined {
    const badge = new Badge();
    let worker: AnyWorker;
    try {
      worker = this.#start(badge);
    } catch (cause) {
      return { cause };
    }
    const onMessage = (message: unknown): void => {
      if (message === HELLO && !badge.isEnded) this.#greet(member);
      if (message === READY) this.#tell();
      if (message === GOODBYE) this.#keepWatch();
    };
    const onEnd = (cause: unknown): void => this.#dismiss(member, cause);
    const member: Member = {
      seat,
      number: ++this.#lastNumber,
      thread: new Thread(worker, badge, onMessage, onEnd),
      restart: new Deadline(RESTART_MS),
      startingMs: 0,
      sightings: 0,
      naps: 0,
    };
    try {
      this.#greet(member);
    } catch (cause) {
      member.thread.stop();
      const text = `Cannot start a worker: data cannot be posted (${cause})`;
      throw new TypeError(text, { cause });
    }
    this.#members.set(seat, member);
  }

  #greet({ seat, number, thread }: Member): void {
    const { tasks, answers, claims } = this.calls;
    thread.post(this.calls.tasksFor(seat), {
      tasks: tasks.items.handle,
      answers: answers.items.handle,
      claims: claims.handle,
      badge: thread.badge.words,
      worker: number,
      data: this.#data,
    });
  }

  #fill(seats: number[]): void {
    if (this.calls.isClosed && this.calls.count === 0) return;
    const failures = seats.map((seat) => {
      try {
        return this.#members.has(seat) ? undefined : this.#hire(seat);
      } catch (cause) {
        return { cause };
      }
    });
    failures.forEach((failure, i) =>
      failure && this.#failToStart(seats[i]!, failure.cause)
    );
    this.#keepWatch();
  }

  /** `isMeant` if the pool chose to stop it, which is then no failure. */
  #dismiss(member: Member, cause: unknown, isMeant: boolean = false): void {
    const { seat, number, thread } = member;
    if (this.#members.get(seat) !== member) return;
    this.#members.delete(seat);
    // An error with a stack says more than an exit code or an event does.
    const noted = thread.badge.cause;
    cause = noted?.stack ? noted : cause ?? noted;
    thread.stop();
    if (!thread.badge.isReady) {
      cause ??= new Error("it ended without calling WorkerPool.serve");
      this.#failToStart(seat, cause);
    } else if (cause !== undefined || !this.calls.tasks.isClosed) {
      const error = died("A worker died", cause ?? new Error("it exited"));
      if (!this.calls.forfeit(number, error) && !isMeant) this.#tell(error);
      if (this.calls.countWaiting() > 0 || isMeant) this.#fill([seat]);
      else this.#restarts.set(seat, member.restart);
      this.#keepWatch();
    }
    this.#closing.serve();
  }

  #failToStart(seat: number, cause: unknown): void {
    const error = died(FALSE_START, cause);
    const isLast = this.#members.size === 0;
    const isHeard = this.calls.rejectWaiting(error, isLast ? undefined : seat);
    this.#untold = isHeard ? undefined : error;
    if (isLast || this.#all().some(({ thread }) => thread.badge.isReady)) {
      this.#tell();
    }
  }

  /** Gives `onError` an error: by default, the failure to start that none got. */
  #tell(error: Error | undefined = this.#untold): void {
    if (error === this.#untold) this.#untold = undefined;
    try {
      if (error) this.#onError(error);
    } catch (failure) {
      report("a WorkerPool", failure);
    }
  }

  #stop(reason: unknown): void {
    const error = died("The pool's workers were stopped", reason);
    this.calls.isClosed = true;
    const members = this.#all();
    this.#members.clear();
    for (const { thread } of members) thread.stop();
    for (const { number } of members) this.calls.forfeit(number, error);
    this.calls.rejectWaiting(error);
    this.#closing.serve();
  }
}
