// A reservation is a task that does nothing, and holds its worker until it is
// cancelled. So it waits its turn, `close` waits for it, and a death ends it.

import { checkWait } from "../../internal/_check.ts";
import { disposeKey } from "../../internal/_dispose.ts";
import type { Settle } from "../../wait/_wait.ts";
import { refuse } from "../../wait/_yield.ts";
import { RESERVE } from "../protocol/mod.ts";
import type { AnyCallOptions, RunOptions } from "../types.ts";
import { runBlocking } from "./_blocking.ts";
import { Call } from "./_call.ts";
import type { Task } from "./_calls.ts";
import { kept, run, Target } from "./_run.ts";
import { stream } from "./_stream.ts";
import type { Thread } from "./_thread.ts";

type Arguments = [name: string, input: unknown, options: AnyCallOptions];

class Reservation extends Call {
  readonly #target: ReservedTarget;

  constructor(pool: Target, resolve: Settle, reject: Settle) {
    super(pool.supervisor.calls, resolve, reject);
    this.#target = new ReservedTarget(pool, this);
  }

  /** A worker that is slow to hear of its end is only busy with other tasks. */
  override get grace(): number {
    return Infinity;
  }

  override get waitsFor(): string | undefined {
    return this.#target.isReleased ? undefined : "a release";
  }

  /** Its worker has finished its other tasks. */
  override onItem(_: unknown, thread: Thread): void {
    const target = this.#target;
    const release = (): void => target.release();
    target.seat = thread.seat;
    thread.reservation = this;
    this.resolve({
      run: (...args: Arguments) => run(target, args[0], args[1], args[2]),
      runSync: (...args: Arguments) => runBlocking(target, ...args),
      stream: (...args: Arguments) => stream(target, ...args),
      release,
      [disposeKey()]: release,
    });
  }

  override reject(reason: unknown): void {
    super.reject(reason);
    this.#target.end(reason);
  }
}

class ReservedTarget extends Target {
  seat = 0;
  isReleased = false;
  readonly #reservation: Call;
  /** Those that are not over. */
  readonly #calls = new Set<Call>();
  #failure: unknown = undefined;

  constructor(pool: Target, reservation: Call) {
    super(pool.supervisor);
    this.#reservation = reservation;
  }

  override get isOneWorker(): boolean {
    return true;
  }

  /** A pool that is closing still lets it finish its work. */
  override checkOpen(): void {
    if (this.#failure) throw this.#failure;
    if (!this.isReleased) return;
    throw new TypeError("Cannot run: the worker has been released");
  }

  override submit(call: Call, task: Task): void {
    call.seat = this.seat;
    call.reservation = this.#reservation;
    this.#calls.add(call);
    call.whenOver(() => (this.#calls.delete(call), this.#endIfDone()));
    super.submit(call, task);
  }

  release(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    this.#endIfDone();
  }

  /** No call may go on to the worker's replacement, which lacks its state. */
  end(failure: unknown): void {
    this.#failure = failure;
    for (const call of this.#calls) call.abort(failure);
  }

  #endIfDone(): void {
    if (!this.isReleased || this.#calls.size > 0 || this.#failure) return;
    this.supervisor.calls.withdraw(this.#reservation);
  }
}

export function reserve<R>(pool: Target, options?: RunOptions): Promise<R> {
  try {
    checkWait(options);
    const task = kept(pool.encode(RESERVE, "", undefined, undefined));
    return new Promise((resolve, reject) => {
      const call = new Reservation(pool, resolve as Settle, reject);
      // A worker that has to retire first gives it back.
      call.words = task.words;
      call.configure({ signal: options?.signal, timeout: options?.timeout });
      pool.submit(call, task);
    });
  } catch (error) {
    return refuse(error);
  }
}
