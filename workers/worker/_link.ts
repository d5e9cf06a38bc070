// A worker's traffic with its owner, apart from the queue of tasks: it reads the
// control messages, and sends the answers.

import { look, type SharedLine, WATCHDOG_MS } from "../../wait/for_workers.ts";
import {
  type AnswerKind,
  type Body,
  type Claims,
  type ControlMessage,
  ENDED,
  Incoming,
  LEFT,
  type MessageKind,
  MessageQueue,
  type OutcomeKind,
  SERIAL,
  WorkerStatus,
} from "../protocol/mod.ts";
import { Inbox, type PostedTask } from "./_inbox.ts";
import { OpenEndpoints } from "./_open_endpoints.ts";
import { NO_PAYLOAD, Outbox, type Payload } from "./_outbox.ts";
import type { Connection } from "./_parent.ts";

export interface LinkEvents {
  readonly onCancel: (id: number) => void;
  /** The callback with this serial number has had its reply. */
  readonly onReply: (serial: number, kind: OutcomeKind, value: unknown) => void;
}

function isTask({ kind }: Incoming<MessageKind>): boolean {
  return kind === "run" || kind === "stream" || kind === "reserve";
}

export class Link {
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly #connection: Connection;
  readonly #events: LinkEvents;
  /** A second line on the same event count: to block here serves no other wait. */
  readonly #control: SharedLine;
  readonly #endpoints: OpenEndpoints;
  /** By id, the streams that wait for credit. */
  readonly #pausedStreams = new Map<number, () => void>();
  /** The owner makes it for the first call that has callbacks. */
  #replies: MessageQueue<OutcomeKind> | undefined = undefined;

  constructor(connection: Connection, claims: Claims, events: LinkEvents) {
    const { status, port } = connection;
    this.#connection = connection;
    this.#events = events;
    this.#control = new WorkerStatus(status.buffer).control;
    this.#endpoints = new OpenEndpoints(status);
    this.inbox = new Inbox(claims);
    this.outbox = new Outbox(connection, this.#endpoints);
    const onWake = (): true | undefined => {
      this.readReplies();
      this.#resumeCreditedStreams();
      status.tasks.serve();
      this.inbox.dropStale();
      return status.has(LEFT) || undefined;
    };
    // A browser's port delivers later than the owner's wake-up.
    port.onMessage = onWake;
    // This wait is also what keeps the worker alive.
    look(status.control, onWake, undefined);
  }

  get hasReplyQueue(): boolean {
    return this.#replies !== undefined;
  }

  /** Returns false if a message has been posted, and has yet to arrive. */
  readPort(): boolean {
    const { status, port } = this.#connection;
    while (status.hasUnread) {
      const message = port.receive();
      if (message === undefined) return false;
      status.countRead();
      this.#handle(message);
    }
    return true;
  }

  /** Reads the port too. */
  readReplies(): void {
    this.readPort();
    for (;;) {
      const reply = this.#replies?.receive();
      if (reply === undefined) return;
      const { words } = reply;
      const kind = this.#replies!.kindOf(words);
      const { value } = this.#replies!.decode(reply, undefined);
      this.#events.onReply(words[SERIAL]!, kind, value);
    }
  }

  /** Opens a message whose value the user's code is about to get. */
  open(message: Incoming<MessageKind>, label: string): Body | Error {
    if (message.outOfBand) {
      this.#endpoints.noteMovedIn(message.outOfBand.endpoints);
    }
    return message.open(this.outbox.queue, label);
  }

  /** Resolves when the stream may have got more credit, or been cancelled. */
  pauseStream(id: number): Promise<void> {
    return new Promise((resolve) => this.#pausedStreams.set(id, resolve));
  }

  /** Spins for a moment. Returns whether the owner made `condition` true in it. */
  spinUntil(condition: () => boolean): boolean {
    return this.#control.tryFirst(() => condition() || undefined) ?? false;
  }

  /** Blocks until the owner has made `condition` true. */
  blockUntil(condition: () => boolean): void {
    this.#block(this.#control, condition);
  }

  /** Encodes and sends an answer. Returns a promise if it has to wait for room. */
  send(
    kind: AnswerKind,
    id: number,
    payload: Payload = NO_PAYLOAD,
  ): Promise<void> | undefined {
    return this.outbox.send(this.outbox.encode(kind, id, payload));
  }

  /** Sends what the outbox has encoded, and blocks while there is no room. */
  sendBlocking(words: Int32Array): void {
    const { queue } = this.outbox;
    if (queue.tryPut(words)) return;
    const shortened = this.outbox.shorten(words);
    this.#block(queue.drained, () => queue.tryPut(shortened));
  }

  /** It throws once the worker has been stopped, as the owner then never helps. */
  #block(line: SharedLine, condition: () => boolean): void {
    const attempt = (): true | undefined => condition() || undefined;
    while (!line.blockFor(attempt, WATCHDOG_MS)) {
      if (this.#connection.status.has(ENDED)) throw AbortSignal.abort().reason;
    }
  }

  #handle(message: ControlMessage): void {
    if (Array.isArray(message)) {
      return this.#handlePosted(new Incoming(message));
    }
    switch (message.kind) {
      case "cancel":
        this.#events.onCancel(message.id);
        this.#resumeStream(message.id);
        break;
      case "replies":
        this.#replies = new MessageQueue(message.queue);
        break;
      case "ping":
        break;
    }
  }

  #handlePosted(message: Incoming<MessageKind>): void {
    if (isTask(message)) return this.inbox.add(message as PostedTask);
    const { serial, kind } = message as Incoming<OutcomeKind>;
    const reply = this.open(message, "the callback's result");
    if (reply instanceof Error) this.#events.onReply(serial, "failure", reply);
    else this.#events.onReply(serial, kind, reply.value);
  }

  #resumeCreditedStreams(): void {
    const { status } = this.#connection;
    const hasSeenAll = status.visitCreditsRaised(this.#resumeStream);
    if (hasSeenAll) return;
    for (const id of this.#pausedStreams.keys()) this.#resumeStream(id);
  }

  readonly #resumeStream = (id: number): void => {
    this.#pausedStreams.get(id)?.();
    this.#pausedStreams.delete(id);
  };
}
