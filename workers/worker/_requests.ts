// A worker's calls back to its owner, until each has its reply.

import { settle } from "../../wait/for_workers.ts";
import { noSuchCallback, type OutcomeKind, SERIAL } from "../protocol/mod.ts";
import { CallbackPromise } from "./_callback_promise.ts";
import type { Link } from "./_link.ts";

/** What a request needs of the task that makes it. */
export interface Requester {
  readonly id: number;
  readonly cancelReason: unknown;
  /** Hears that a promise has failed before it had a handler. */
  noteUnheard(promise: CallbackPromise, error: unknown): void;
}

type ReplyHandler = (kind: OutcomeKind, value: unknown) => void;

export class Requests {
  readonly #link: Link;
  /** By serial number, those that have had no reply. */
  readonly #open = new Map<number, ReplyHandler>();

  constructor(link: Link) {
    this.#link = link;
  }

  onReply(serial: number, kind: OutcomeKind, value: unknown): void {
    const handler = this.#open.get(serial)!;
    this.#open.delete(serial);
    handler(kind, value);
  }

  call(task: Requester, name: string, input: unknown): CallbackPromise {
    const { promise, resolve, reject } = CallbackPromise.pending(() => {
      if (this.#open.has(serial)) {
        this.#link.spinUntil(() => this.#hasReply(serial));
      }
    });
    const serial = this.#send("callback", task, name, input, (kind, value) => {
      const end = kind === "result" ? resolve : reject;
      const outcome = kind === "no result" ? task.cancelReason : value;
      if (kind !== "result") promise.allowUnhandled();
      // Through `settle`, so that a loop of awaited calls lets timers run.
      if (promise.hasHandler) return settle(end, outcome);
      if (kind === "failure") task.noteUnheard(promise, outcome);
      end(outcome);
    });
    return promise;
  }

  callSync(task: Requester, name: string, input: unknown): unknown {
    let reply!: { kind: OutcomeKind; value: unknown };
    const onReply: ReplyHandler = (kind, value) => {
      reply = { kind, value };
    };
    const serial = this.#send("sync callback", task, name, input, onReply);
    this.#link.blockUntil(() => this.#hasReply(serial));
    if (reply.kind === "result") return reply.value;
    throw reply.kind === "no result" ? task.cancelReason : reply.value;
  }

  #hasReply(serial: number): boolean {
    this.#link.readReplies();
    return !this.#open.has(serial);
  }

  /** It blocks for room, and reads replies, so that a loop of calls piles up none. */
  #send(
    kind: "callback" | "sync callback",
    task: Requester,
    name: string,
    value: unknown,
    onReply: ReplyHandler,
  ): number {
    const link = this.#link;
    if (!link.hasReplyQueue) throw noSuchCallback(name, []);
    link.readReplies();
    const label = "the callback's input";
    const words = link.outbox.encode(kind, task.id, { name, value, label });
    const serial = words[SERIAL]!;
    this.#open.set(serial, onReply);
    link.sendBlocking(words);
    return serial;
  }
}
