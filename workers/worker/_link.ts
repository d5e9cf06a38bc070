// A worker's traffic with its owner, apart from the queue of tasks: it reads the
// control messages, and sends the answers.

import type { Packet } from "../../codec/for_workers.ts";
import { Deque } from "../../internal/for_workers.ts";
import { look, type SharedLine, WATCHDOG_MS } from "../../wait/for_workers.ts";
import {
  type AnswerKind,
  type ArrivedParcel,
  Attachments,
  type Claims,
  type ControlMessage,
  discardParcel,
  ENDED,
  ID,
  LEFT,
  lostPart,
  MessageQueue,
  type OutcomeKind,
  type OwnTask,
  packetOf,
  type Parcel,
  routeToOne,
  SENDER,
  SERIAL,
  WorkerStatus,
} from "../protocol/mod.ts";
import { OpenChannels } from "./_open_channels.ts";
import type { Connection } from "./_parent.ts";

/** What an answer carries, beside its kind and the id of its task. */
export interface Payload {
  readonly name?: string | undefined;
  readonly value: unknown;
  /** Names the value in an error. */
  readonly label: string;
}

export interface LinkEvents {
  readonly onCancel: (id: number) => void;
  /** The callback with this serial number has had its reply. */
  readonly onReply: (serial: number, kind: OutcomeKind, value: unknown) => void;
}

/** A task's parcel, or that the owner could not post it. */
export type Fetched = ArrivedParcel | "refused";

const NO_PAYLOAD: Payload = { name: undefined, value: undefined, label: "" };

export class Link {
  readonly answers: MessageQueue<AnswerKind>;
  readonly #connection: Connection;
  readonly #claims: Claims;
  readonly #events: LinkEvents;
  /** A second line on the same event count: to block here serves no other wait. */
  readonly #control: SharedLine;
  readonly #route = routeToOne();
  readonly #channels: OpenChannels;
  readonly #ownTasks = new Deque<OwnTask>();
  /** By id, the parcels of tasks in the queue, which any worker may claim. */
  readonly #parcels = new Map<number, Fetched>();
  /** By id, the claimed tasks that wait for their parcels. */
  readonly #fetches = new Map<number, (parcel: Fetched) => void>();
  /** By id, the streams that wait for credit. */
  readonly #pausedStreams = new Map<number, () => void>();
  /** The owner makes it for the first call that has callbacks. */
  #replies: MessageQueue<OutcomeKind> | undefined = undefined;
  #lastSerial = 0;

  constructor(connection: Connection, claims: Claims, events: LinkEvents) {
    const { status, port, setup } = connection;
    this.#connection = connection;
    this.#claims = claims;
    this.#events = events;
    this.answers = new MessageQueue(setup.answers);
    this.#control = new WorkerStatus(status.buffer).control;
    this.#channels = new OpenChannels(status);
    const onWake = (): true | undefined => {
      this.readReplies();
      this.#resumeCreditedStreams();
      status.tasks.serve();
      this.dropStaleParcels();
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
      this.#handleReply(reply, undefined);
    }
  }

  takeOwnTask(): OwnTask | undefined {
    return this.#ownTasks.takeFirst();
  }

  /** The parcel of a task that this worker has claimed from the queue. */
  takeParcel(id: number): Fetched | Promise<Fetched> {
    if (!this.#parcels.has(id)) {
      this.send("fetch", id);
      this.spinUntil(() => {
        this.readPort();
        return this.#parcels.has(id);
      });
    }
    const parcel = this.#parcels.get(id);
    this.#parcels.delete(id);
    return parcel ?? new Promise((resolve) => this.#fetches.set(id, resolve));
  }

  /** For a parcel that a task is about to get. */
  noteArrival(parcel: Parcel | undefined): void {
    if (parcel) this.#channels.noteMovedIn(parcel.channels);
  }

  /** Discards the parcels of tasks that no longer wait. They are in queue order. */
  dropStaleParcels(): void {
    if (this.#parcels.size === 0) return;
    for (const [id, parcel] of this.#parcels) {
      if (this.#claims.isWaiting(id)) break;
      this.#parcels.delete(id);
      if (parcel !== "refused") discardParcel(parcel);
    }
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

  /** Encodes an answer and posts its parcel. It throws if the value cannot travel. */
  encode(kind: AnswerKind, id: number, payload: Payload): Int32Array {
    const { name, value, label } = payload;
    const attachments = new Attachments(this.#route);
    const message = { kind, name, value, label, attachments };
    const words = this.answers.encode(message);
    const serial = this.#lastSerial + 1 | 0;
    this.#lastSerial = serial;
    words[ID] = id;
    words[SENDER] = this.#connection.setup.number;
    words[SERIAL] = serial;
    if (!attachments.isEmpty) this.#postParcel(serial, attachments);
    return words;
  }

  /** Encodes and sends an answer. Returns a promise if it has to wait for room. */
  send(
    kind: AnswerKind,
    id: number,
    payload: Payload = NO_PAYLOAD,
  ): Promise<void> | undefined {
    return this.answers.send(this.encode(kind, id, payload));
  }

  /** Sends what `encode` gave, and blocks while there is no room. */
  sendBlocking(words: Int32Array): void {
    this.#block(this.answers.drained, () => this.answers.tryPut(words));
  }

  /** It throws once the worker has been stopped, as the owner then never helps. */
  #block(line: SharedLine, condition: () => boolean): void {
    const attempt = (): true | undefined => condition() || undefined;
    while (!line.blockFor(attempt, WATCHDOG_MS)) {
      if (this.#connection.status.has(ENDED)) throw AbortSignal.abort().reason;
    }
  }

  #postParcel(serial: number, attachments: Attachments): void {
    attachments.postOnce((parcel, transfer) => {
      const lost = { serial, parcel: "lost" } as const;
      const fallback = parcel.isAtRisk ? lost : undefined;
      this.#connection.port.post({ serial, parcel }, { transfer, fallback });
      this.#channels.noteMovedOut(parcel.channels);
    });
  }

  #handle(message: ControlMessage): void {
    switch (message.kind) {
      case "task":
        this.#ownTasks.push(message);
        break;
      case "parcel":
        this.#handleParcel(message.id, message.parcel);
        break;
      case "no parcel":
        this.#handleParcel(message.id, "refused");
        break;
      case "cancel":
        this.#events.onCancel(message.id);
        this.#resumeStream(message.id);
        break;
      case "replies":
        this.#replies = new MessageQueue(message.queue);
        break;
      case "reply":
        this.#handleReply(packetOf(message.words), message.parcel);
        break;
      case "ping":
        break;
    }
  }

  #handleParcel(id: number, parcel: Fetched): void {
    const onFetched = this.#fetches.get(id);
    this.#fetches.delete(id);
    if (onFetched) onFetched(parcel);
    else this.#parcels.set(id, parcel);
  }

  #handleReply(reply: Packet, parcel: ArrivedParcel | undefined): void {
    const replies = this.#replies!;
    const serial = reply.words[SERIAL]!;
    if (parcel === "lost") {
      const error = lostPart("the callback's result");
      return this.#events.onReply(serial, "failure", error);
    }
    const kind = replies.kindOf(reply.words);
    const { value } = replies.decode(reply, parcel);
    this.noteArrival(parcel);
    this.#events.onReply(serial, kind, value);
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
