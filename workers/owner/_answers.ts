// Reads what workers send, and hands each message to the call that it is about.

import type { Packet } from "../../codec/_packet.ts";
import { call } from "../../wait/_call.ts";
import type { Operation } from "../../wait/_line.ts";
import { Wait } from "../../wait/_wait.ts";
import * as Message from "../protocol/_message.ts";
import { MessageQueue, QUEUE_CAPACITY } from "../protocol/mod.ts";
import type { Call } from "./_call.ts";
import { Callbacks } from "./_callbacks.ts";
import type { Seats } from "./_seats.ts";
import type { Thread } from "./_thread.ts";

/** Callers resume after so many answers, or the workers would run dry. */
const BATCH = 16;

/** What the reader needs of the scheduler. */
export interface Scheduler {
  readonly seats: Seats;
  readonly count: number;
  callWith(id: number): Call;
  finish(call: Call, thread: Thread, kind: number, value: unknown): void;
  sendBacklog(): void;
}

export class Answers {
  readonly queue = new MessageQueue();
  /** Whether there are calls, and a wait for their answers. */
  isListening = false;
  readonly #scheduler: Scheduler;
  readonly #onListening: () => void;
  /** Set by an item: its reader spins for the next, and must not be held up. */
  #hasItems = false;

  /** `onListening` hears of each change of `isListening`. */
  constructor(scheduler: Scheduler, onListening: () => void) {
    this.#scheduler = scheduler;
    this.#onListening = onListening;
  }

  /** Acts on the answers that are there. Returns whether there were any. */
  collect(most: number = QUEUE_CAPACITY): boolean {
    const { seats } = this.#scheduler;
    let count = 0;
    for (let answer; count < most && (answer = this.queue.receive());) {
      count++;
      // A worker that has lost its seat may still answer.
      const thread = seats.withNumber(answer.words[Message.SENDER]!);
      if (thread && (thread.deferred.size > 0 || !this.#read(thread, answer))) {
        thread.deferred.push(Message.copyOf(answer));
      }
    }
    this.#scheduler.sendBacklog();
    return count > 0;
  }

  /** In a browser, attachments can arrive after the answer that names them. */
  collectDeferred(): void {
    for (const thread of this.#scheduler.seats.threads) {
      const { deferred } = thread;
      while (deferred.size > 0 && this.#read(thread, deferred.at(0)!)) {
        deferred.takeFirst();
      }
    }
    this.queue.filled.serve();
  }

  /** Collects until no call is left. */
  async listen(): Promise<void> {
    const scheduler = this.#scheduler;
    this.isListening = true;
    this.#onListening();
    // The caller may have more tasks to send before the wait spins.
    await undefined;
    const hearing: Operation<true> = {
      line: this.queue.filled,
      role: "looks",
      attempt: () => this.collect(BATCH) || scheduler.count === 0 || undefined,
    };
    while (scheduler.count > 0) {
      const maySpin = !this.#hasItems;
      this.#hasItems = false;
      await (maySpin ? call(hearing) : new Wait(undefined).start([hearing]));
    }
    this.isListening = false;
    this.#onListening();
  }

  /** Acts on an answer. Returns false if its attachments have yet to arrive. */
  #read(thread: Thread, answer: Packet): boolean {
    const id = answer.words[Message.ID]!;
    const serial = answer.words[Message.DETAIL]!;
    let attached: unknown[] | undefined;
    if (answer.words[Message.FLAGS]! & Message.HAS_ATTACHMENTS) {
      if (!(attached = thread.takeAttachments())) return false;
    }
    const { kind, name, value } = this.queue.format.decode(answer, attached);
    const call = this.#scheduler.callWith(id);
    if (kind <= Message.NO_RESULT) {
      this.#scheduler.finish(call, thread, kind, value);
    } else if (kind === Message.OUTPUT) thread.worker.print(name!, value);
    else if (kind === Message.FETCH) {
      call.attachments!.postOnce((values, moved) =>
        thread.post({ kind: "attachments", id, values }, true, moved)
      );
    } else if (kind === Message.ITEM) {
      this.#hasItems = true;
      if (!call.isSettled) call.onItem(value, thread);
    } else {
      const isSync = kind === Message.SYNC_CALLBACK;
      const request = { thread, serial, isSync };
      call.callbacks ??= new Callbacks({}, true);
      if (call.isSettled) thread.reply(request, Message.NO_RESULT);
      else call.callbacks.invoke(request, name!, value);
    }
    return true;
  }
}
