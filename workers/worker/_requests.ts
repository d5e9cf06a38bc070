// A worker's calls back to its owner, until each has its reply.

import { show } from "../../internal/_check.ts";
import type { Settle } from "../../wait/_wait.ts";
import { settle } from "../../wait/_yield.ts";
import {
  CALLBACK,
  ID,
  KIND,
  NO_RESULT,
  RESULT,
  SYNC_CALLBACK,
} from "../protocol/mod.ts";
import type { Link } from "./_link.ts";

/** What a request needs of its task. */
export interface Caller {
  readonly id: number;
  readonly cancelReason: unknown;
  /** Hears that the task begins to wait for a reply, or ceases to. */
  addAwaited(count: number): void;
}

/** A promise that knows whether anybody waits for it, which `then` tells. */
export class Reply extends Promise<unknown> {
  onAwait: (() => void) | undefined = undefined;
  isAwaited = false;

  override then<A = unknown, B = never>(
    onResult?: ((value: unknown) => A | PromiseLike<A>) | null,
    onFailure?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const derived = super.then(onResult, onFailure);
    if (!this.isAwaited) this.isAwaited = true, this.onAwait?.();
    return derived;
  }

  /** Keeps a failure from ending the worker as an unhandled rejection. */
  defuse(): this {
    super.then(undefined, () => {});
    return this;
  }
}

export class Requests {
  readonly #link: Link;
  /** By serial number. */
  readonly #open = new Map<number, (kind: number, value: unknown) => void>();
  #serial = 0;

  constructor(link: Link) {
    this.#link = link;
    link.onReply = (reply, attachments): void => {
      const [serial, kind] = [reply.words[ID]!, reply.words[KIND]!];
      const { value } = link.answers.format.decode(reply, attachments);
      this.#open.get(serial)!(kind, value);
      this.#open.delete(serial);
    };
  }

  /** `onFailure` hears of an error while nobody awaits the promise. */
  call(
    caller: Caller,
    name: string,
    input: unknown,
    onFailure: (reply: Reply, error: unknown) => void,
  ): Reply {
    let resolve!: Settle;
    let reject!: Settle;
    const reply = new Reply((...both) => [resolve, reject] = both);
    const serial = this.#send(CALLBACK, caller, name, input, (kind, value) => {
      const end = kind === RESULT ? resolve : reject;
      if (kind === NO_RESULT) value = caller.cancelReason;
      if (kind !== RESULT) reply.defuse();
      reply.onAwait = undefined;
      if (reply.isAwaited) return caller.addAwaited(-1), settle(end, value);
      if (kind !== RESULT && kind !== NO_RESULT) onFailure(reply, value);
      end(value);
    });
    reply.onAwait = (): void => {
      caller.addAwaited(1);
      this.#link.control.tryFirst(() => this.#isAnswered(serial));
    };
    return reply;
  }

  callSync(caller: Caller, name: string, input: unknown): unknown {
    let outcome!: [kind: number, value: unknown];
    const onReply = (...both: typeof outcome): unknown => outcome = both;
    const serial = this.#send(SYNC_CALLBACK, caller, name, input, onReply);
    this.#link.block(this.#link.control, () => this.#isAnswered(serial));
    const [kind, value] = outcome;
    if (kind === RESULT) return value;
    throw kind === NO_RESULT ? caller.cancelReason : value;
  }

  #isAnswered(serial: number): true | undefined {
    this.#link.readReplies();
    return !this.#open.has(serial) || undefined;
  }

  /** It blocks for room, and reads replies, so that a loop of calls piles up none. */
  #send(
    kind: number,
    { id }: Caller,
    name: string,
    input: unknown,
    onReply: (kind: number, value: unknown) => void,
  ): number {
    const link = this.#link;
    if (!link.hasReplies) {
      throw new TypeError(
        `Cannot call ${
          show(name)
        }: there is no such callback; the call has none`,
      );
    }
    link.readReplies();
    const serial = this.#serial = this.#serial + 1 | 0;
    const label = "the callback's input";
    const words = link.encode(kind, id, name, input, label, serial);
    this.#open.set(serial, onReply);
    link.block(
      link.answers.drained,
      () => link.answers.put(words, false) || undefined,
    );
    return serial;
  }
}
