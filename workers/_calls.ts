// The owner's side of the tasks: it sends them, cancels them, and settles their
// calls. A call is in a backlog, or in flight, which gives it an id and a word.

import { closedError } from "../blocking/_closed.ts";
import { keep } from "../store/_cells.ts";
import { listen, unlisten } from "../wait/_abort.ts";
import { look } from "../wait/_call.ts";
import { Line, VOID } from "../wait/_line.ts";
import { Deadline } from "../wait/_sync.ts";
import { timeoutError, Timer } from "../wait/_timer.ts";
import { type Settle, Wait } from "../wait/_wait.ts";
import { Claims, idAfter, slotOf, SLOTS } from "./_claims.ts";
import { ID, messageQueue } from "./_message.ts";
import type { RunOptions } from "./types.ts";

/** How long a cancelled task may go on before its worker is stopped. */
const GRACE_MS = 1000;
/** Callers resume after so many answers, or the workers would run dry. */
const BATCH = 16;

/** What the calls need of the workers. */
export interface Staff {
  /** Gives the worker in `seat` a task of its own. */
  deliver(seat: number, task: Int32Array): void;
  tellOfCancel(worker: number): void;
  onIdle(): void;
}

export interface Call {
  /** Set if only the worker in this seat may run it. */
  readonly seat: number | undefined;
  readonly resolve: Settle;
  readonly reject: Settle;
  readonly signal: AbortSignal | undefined;
  abort(reason: unknown): void;
  id: number;
  /** The encoded task, unless it is in the queue. */
  task: Int32Array | undefined;
  backlog: Wait<typeof VOID> | undefined;
}

/** A blocked thread gets no timers, so it looks at the deadline instead. */
interface Timeout {
  readonly timer: Timer;
  readonly deadline: Deadline;
  readonly expire: () => void;
}

export class Calls {
  readonly claims = new Claims();
  readonly tasks = messageQueue();
  readonly answers = messageQueue();
  isClosed = false;
  readonly #staff: Staff;
  /** By the slots of their ids. */
  readonly #inFlight = new Map<number, Call>();
  /** Those in flight that have been rejected, and whose tasks still run. */
  readonly #cancelled = new Map<Call, { worker: number; grace: Deadline }>();
  readonly #timeouts = new Map<Call, Timeout>();
  readonly #backlog = new Line();
  /** Tasks for one seat do not wait for the queue, only for a slot. */
  readonly #seatedBacklog = new Line();
  #backlogSize = 0;
  #lastId = 0;
  #isListening = false;

  constructor(staff: Staff) {
    this.#staff = staff;
  }

  /** The calls that are not over, whether they wait or run. */
  get count(): number {
    return this.#inFlight.size + this.#backlogSize;
  }

  countWaiting(): number {
    return this.#backlogSize + this.#waiting().length;
  }

  /** Copies the input and sends the task, or throws and has had no effect. */
  add(
    name: string,
    value: unknown,
    options: RunOptions | undefined,
    seat: number | undefined,
    resolve: Settle,
    reject: Settle,
  ): Call {
    const message = { id: 0, name, value, isError: false };
    const task = this.tasks.pack(message) as Int32Array;
    if (this.isClosed) throw closedError("run: the pool is closed", undefined);
    const call: Call = {
      seat,
      resolve,
      reject,
      signal: options?.signal,
      abort: (reason) => this.#cancel(call, reason),
      id: 0,
      task: seat === undefined ? undefined : keep(task) as Int32Array,
      backlog: undefined,
    };
    const timeout = options?.timeout ?? Infinity;
    if (timeout !== Infinity) this.#setTimeout(call, timeout);
    if (call.signal) listen(call.signal, call);
    const line = seat === undefined ? this.#backlog : this.#seatedBacklog;
    if (line.first || !this.#send(call, call.task ?? task)) {
      this.#hold(call, line, call.task ?? keep(task) as Int32Array);
    }
    if (!this.#isListening) this.#listen();
    return call;
  }

  /** Settles the calls that have been answered. Returns whether any were. */
  collect(most: number = Infinity): boolean {
    const { count } = this;
    for (let answer; most-- > 0 && (answer = this.answers.take());) {
      const call = this.#inFlight.get(slotOf(answer.id));
      // A worker that was dismissed may still answer.
      if (call?.id !== answer.id) continue;
      this.#forget(call);
      this.#settle(
        call,
        answer.isError ? call.reject : call.resolve,
        answer.value,
      );
    }
    this.#seatedBacklog.serve();
    this.#backlog.serve();
    return this.count < count;
  }

  /** The tasks that wait for whoever is in `seat`. */
  tasksFor(seat: number): Int32Array[] {
    return this.#waiting().flatMap((call) =>
      call.seat === seat ? [call.task!] : []
    );
  }

  /** Cancels the calls whose timeouts have passed. */
  expire(): void {
    for (const { deadline, expire } of this.#timeouts.values()) {
      if (deadline.left() <= 0) expire();
    }
  }

  /** The workers whose cancelled tasks have had their time. */
  overdue(): number[] {
    return [...this.#cancelled.values()]
      .filter(({ grace }) => grace.left() <= 0).map(({ worker }) => worker);
  }

  /**
   * Rejects the calls that a worker ran when its badge was ended. Returns
   * whether any caller heard of it.
   */
  forfeit(worker: number, error: Error): boolean {
    this.collect();
    let isHeard = false;
    for (const call of this.#inFlight.values()) {
      this.claims.nextRound(call.id);
      if (this.claims.isHeld(call.id, worker)) {
        isHeard = true;
        this.claims.withdraw(call.id);
        this.#settle(call, call.reject, error);
      } else if (this.#cancelled.get(call)?.worker !== worker) continue;
      this.#forget(call);
    }
    this.answers.filled.serve();
    return isHeard;
  }

  /** Rejects the calls that wait, or only those for `seat`. Returns if any did. */
  rejectWaiting(error: Error, seat?: number): boolean {
    const calls = this.#waiting();
    for (const line of [this.#seatedBacklog, this.#backlog]) {
      for (let place = line.first; place; place = place.next) {
        calls.push(place.operation.item as Call);
      }
    }
    const refused = calls.filter((call) =>
      seat === undefined || call.seat === seat
    );
    for (const call of refused) call.abort(error);
    return refused.length > 0;
  }

  #waiting(): Call[] {
    return [...this.#inFlight.values()].filter(({ id }) =>
      this.claims.isWaiting(id)
    );
  }

  #setTimeout(call: Call, ms: number): void {
    const expire = (): void => {
      // A busy thread may see the timer before an answer that came in time.
      this.collect();
      call.abort(timeoutError(ms));
    };
    const timer = new Timer(ms, expire);
    this.#timeouts.set(call, { timer, deadline: new Deadline(ms), expire });
  }

  #send(call: Call, task: Int32Array): boolean {
    if (this.#inFlight.size === SLOTS) return false;
    let id = idAfter(this.#lastId);
    while (this.#inFlight.has(slotOf(id))) id = idAfter(id);
    this.claims.offer(task[ID] = id);
    if (call.seat !== undefined) this.#staff.deliver(call.seat, task);
    else if (!this.tasks.put(task, false)) return false;
    this.#inFlight.set(slotOf(id), call);
    this.#lastId = call.id = id;
    return true;
  }

  #hold(call: Call, line: Line, task: Int32Array): void {
    if (this.#backlogSize++ === 0) this.claims.hasBacklog = true;
    call.backlog = new Wait(undefined);
    call.backlog.start([{
      line,
      role: "puts",
      item: call,
      attempt: () => this.#send(call, task) ? VOID : undefined,
      onEnd: () => {
        call.backlog = undefined;
        if (--this.#backlogSize === 0) this.claims.hasBacklog = false;
      },
    }]).catch(call.abort);
  }

  #cancel(call: Call, reason: unknown): void {
    this.#settle(call, call.reject, reason);
    call.backlog?.resolve(VOID);
    const isInFlight = this.#inFlight.get(slotOf(call.id)) === call;
    if (isInFlight && !this.#cancelled.has(call)) {
      const worker = this.claims.withdraw(call.id);
      if (worker === 0) this.#forget(call);
      else {
        this.#cancelled.set(call, { worker, grace: new Deadline(GRACE_MS) });
        this.#staff.tellOfCancel(worker);
      }
    }
    if (this.count === 0) this.answers.filled.serve();
  }

  #forget(call: Call): void {
    this.#inFlight.delete(slotOf(call.id));
    if (this.#cancelled.size > 0) this.#cancelled.delete(call);
  }

  #settle(call: Call, resolveOrReject: Settle, value: unknown): void {
    if (this.#timeouts.size > 0) {
      this.#timeouts.get(call)?.timer.clear();
      this.#timeouts.delete(call);
    }
    if (call.signal) unlisten(call.signal, call);
    resolveOrReject(value);
  }

  /** Its wait is what keeps the process alive while there are calls. */
  async #listen(): Promise<void> {
    this.#isListening = true;
    // The caller may have more tasks to send before the wait spins.
    await undefined;
    while (this.count > 0) {
      await look(this.answers.filled, this.#hear, undefined);
    }
    this.#isListening = false;
    this.#staff.onIdle();
  }

  readonly #hear = (): true | undefined =>
    this.collect(BATCH) || this.count === 0 || undefined;
}
