// Reads what workers send, and hands each answer to the part that it concerns.

import type { Packet } from "../../codec/for_workers.ts";
import { Deque } from "../../internal/for_workers.ts";
import {
  addBlockedWork,
  attemptOrWait,
  type Operation,
  removeBlockedWork,
  Wait,
} from "../../wait/for_workers.ts";
import {
  type AnswerKind,
  type Body,
  copyOf,
  discardValue,
  ID,
  isPosted,
  lostPart,
  MessageQueue,
  noSuchCallback,
  packetOf,
  QUEUE_CAPACITY,
  SENDER,
  SERIAL,
} from "../protocol/mod.ts";
import type { Request } from "./_replies.ts";
import type { Scheduler } from "./_scheduler.ts";
import type { Seats } from "./_seats.ts";
import type { Task } from "./_task.ts";
import type { Thread } from "./_thread.ts";
import { Scope, type UserCode } from "./_user_code.ts";

/** Callers resume after so many answers, or the workers would run dry. */
const BATCH = 32;

/** An answer's body, or the error for one that could not be read. */
type Reading = Body | Error;

export interface AnswersParts {
  readonly scheduler: Scheduler;
  readonly seats: Seats;
  readonly userCode: UserCode;
  /** Hears of each change of `isListening`. */
  readonly onListening: () => void;
}

export class Answers {
  readonly queue = new MessageQueue<AnswerKind>();
  readonly #scheduler: Scheduler;
  readonly #seats: Seats;
  readonly #userCode: UserCode;
  readonly #onListening: () => void;
  /** Output belongs to a worker, and to no one of its calls. */
  readonly #outputScope = new Scope();
  /** In a browser: a worker's answers, from one that is still on its way in the port. */
  readonly #deferred = new Map<Thread, Deque<Packet>>();
  #isListening = false;
  /** The listener's latest wait. */
  #wait: Wait<true> | undefined = undefined;
  /**
   * True if the last batch held a stream's item. We then skip spinning, so that the
   * stream's reader gets to run.
   */
  #hadItem = false;

  constructor({ scheduler, seats, userCode, onListening }: AnswersParts) {
    this.#scheduler = scheduler;
    this.#seats = seats;
    this.#userCode = userCode;
    this.#onListening = onListening;
  }

  /** Whether there are tasks, and a wait for their answers. */
  get isListening(): boolean {
    return this.#isListening;
  }

  /** Whether an answer of this worker cannot be read before its port has an event. */
  awaitsPortOf(thread: Thread): boolean {
    return this.#deferred.has(thread);
  }

  /** Acts on the answers that are there. Returns whether there were any. */
  collect(most: number = QUEUE_CAPACITY): boolean {
    let count = 0;
    for (; count < most; count++) {
      const answer = this.queue.receive();
      if (answer === undefined) break;
      // A worker that has been stopped may still answer.
      const thread = this.#seats.threadNumbered(answer.words[SENDER]!);
      if (thread) this.#readOrDefer(thread, answer);
    }
    if (count > 0) this.#scheduler.dispatcher.balancer.rebalance();
    this.#scheduler.dispatcher.advanceBacklogs();
    return count > 0;
  }

  /** Acts on the deferred answers that have arrived. */
  collectDeferred(): void {
    for (const [thread, answers] of this.#deferred) {
      while (answers.size > 0 && this.#tryRead(thread, answers.at(0)!)) {
        answers.takeFirst();
      }
      if (answers.size === 0) this.#deferred.delete(thread);
    }
    this.#scheduler.dispatcher.balancer.rebalance();
    this.#scheduler.dispatcher.advanceBacklogs();
  }

  /** Drops the deferred answers of a worker that has been stopped. */
  forget(thread: Thread): void {
    this.#deferred.delete(thread);
  }

  /** Collects whenever there are answers, until no task is left. */
  listen(): void {
    if (!this.#isListening) this.#listenUntilEmpty();
  }

  /** The last task may end without an answer, which would leave the listener waiting. */
  stopWaiting(): void {
    this.#wait?.resolve(true);
  }

  async #listenUntilEmpty(): Promise<void> {
    const scheduler = this.#scheduler;
    this.#isListening = true;
    addBlockedWork(scheduler.dispatcher.checkProgress);
    this.#onListening();
    // The caller may have more tasks to send before the wait spins.
    await undefined;
    while (scheduler.counts.open > 0) {
      // To spin would take a core from a worker that has more to do.
      const maySpin = !this.#hadItem && !scheduler.isSaturated;
      this.#hadItem = false;
      if (maySpin) await attemptOrWait(this.#hearing, undefined, this.#onWait);
      else {
        this.#wait = new Wait(undefined);
        await this.#wait.start([this.#hearing]);
      }
    }
    this.#wait = undefined;
    this.#isListening = false;
    removeBlockedWork(scheduler.dispatcher.checkProgress);
    this.#onListening();
  }

  readonly #hearing: Operation<true> = {
    line: this.queue.filled,
    role: "looks",
    attempt: () =>
      this.collect(BATCH) || this.#scheduler.counts.open === 0 || undefined,
  };

  readonly #onWait = (wait: Wait<true>): void => {
    this.#wait = wait;
  };

  #readOrDefer(thread: Thread, answer: Packet): void {
    const deferred = this.#deferred;
    const isBehindOthers = deferred.size > 0 && deferred.has(thread);
    if (!isBehindOthers && this.#tryRead(thread, answer)) return;
    if (!isBehindOthers) deferred.set(thread, new Deque());
    deferred.get(thread)!.push(packetOf(copyOf(answer.words)));
  }

  /** Acts on an answer. Returns false if it has yet to arrive in the port. */
  #tryRead(thread: Thread, answer: Packet): boolean {
    const { words } = answer;
    const kind = this.queue.kindOf(words);
    const id = words[ID]!;
    const serial = words[SERIAL]!;
    // That follows each batch anyway.
    if (kind === "rebalance") return true;
    const reading = this.#read(thread, answer);
    if (reading === undefined) return false;
    thread.countAnswer();
    if (kind === "output") this.#onOutput(thread, reading);
    else {
      const task = this.#scheduler.taskWith(id);
      this.#onAnswer(kind, task, thread, serial, reading);
    }
    return true;
  }

  #read(thread: Thread, answer: Packet): Reading | undefined {
    const what = "what a task sent";
    try {
      if (!isPosted(answer.words)) return this.queue.decode(answer, undefined);
      const posted = thread.port.takeAnswer(answer.words[SERIAL]!);
      if (posted === "on its way") return undefined;
      return posted === "lost" ? lostPart(what) : posted.open(this.queue, what);
    } catch (cause) {
      return new TypeError(`Cannot read ${what} (${cause})`, { cause });
    }
  }

  #onAnswer(
    kind: Exclude<AnswerKind, "output" | "rebalance">,
    task: Task,
    thread: Thread,
    serial: number,
    reading: Reading,
  ): void {
    const scheduler = this.#scheduler;
    switch (kind) {
      case "result":
      case "failure":
      case "no result":
        thread.countOutcome();
        if (reading instanceof Error) {
          scheduler.finish(task, "failure", reading);
        } else scheduler.finish(task, kind, reading.value);
        break;
      case "item":
        scheduler.noteHeardFrom(task, thread);
        this.#onItem(task, reading);
        break;
      case "callback":
      case "sync callback": {
        const isSync = kind === "sync callback";
        scheduler.noteHeardFrom(task, thread);
        onCallback(
          task,
          thread.replies.newRequest({ serial, isSync }),
          reading,
        );
        break;
      }
      case "draining":
        scheduler.noteHeardFrom(task, thread);
        scheduler.noteDraining(task);
        break;
      case "grant":
        scheduler.noteHeardFrom(task, thread);
        scheduler.noteGrant(task);
        break;
    }
  }

  #onItem({ call }: Task, reading: Reading): void {
    this.#hadItem = true;
    if (reading instanceof Error) call.abort(reading);
    else if (call.isSettled) discardValue(reading.value);
    else call.receiver.onItem!(reading.value);
  }

  #onOutput(thread: Thread, reading: Reading): void {
    if (reading instanceof Error) return this.#userCode.reportError(reading);
    const { name, value } = reading;
    this.#userCode.add(this.#outputScope, () => thread.print(name!, value));
  }
}

function onCallback({ call }: Task, request: Request, reading: Reading): void {
  if (reading instanceof Error) return request.reply("failure", reading);
  const { name, value } = reading;
  if (call.callbacks && !call.isSettled) {
    return call.callbacks.accept(request, name!, value);
  }
  discardValue(value);
  if (call.isSettled) request.reply("no result", undefined);
  else request.reply("failure", noSuchCallback(name!, []));
}
