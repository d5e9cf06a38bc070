// A worker's traffic with its owner, apart from the queue of tasks: it reads the
// control messages, and sends the answers.

import { Packet } from "../../codec/_packet.ts";
import { Deque } from "../../internal/_deque.ts";
import { look } from "../../wait/_call.ts";
import { WATCHDOG_MS } from "../../wait/_event_count.ts";
import type { SharedLine } from "../../wait/_shared_line.ts";
import {
  Attachments,
  type Claims,
  type ControlMessage,
  DETAIL,
  ENDED,
  FETCH,
  ID,
  LEFT,
  MessageQueue,
  type Posted,
  routeToOne,
  SENDER,
  WorkerStatus,
} from "../protocol/mod.ts";
import type { Connection } from "./_parent.ts";

export class Link {
  readonly answers: MessageQueue;
  readonly ownTasks = new Deque<Posted>();
  onReply: (reply: Packet, attachments?: unknown[]) => void = () => {};
  /** A second line on the same event count: to block here serves no other wait. */
  readonly control: SharedLine;
  readonly #connection: Connection;
  readonly #claims: Claims;
  readonly #onCancel: (id: number) => void;
  readonly #route = routeToOne();
  /** By id, the attachments of tasks in the queue, which any worker may claim. */
  readonly #attachments = new Map<number, unknown[]>();
  readonly #fetches = new Map<number, unknown[] | undefined>();
  /** Each returns whether what it waited for has come. */
  readonly #waits = new Set<() => boolean>();
  /** The owner makes it for the first call that has callbacks. */
  #replies: MessageQueue | undefined = undefined;

  constructor(
    connection: Connection,
    claims: Claims,
    onCancel: (id: number) => void,
  ) {
    const { status, port, setup } = this.#connection = connection;
    this.answers = new MessageQueue(setup.answers);
    this.control = new WorkerStatus(status.buffer).control;
    this.#claims = claims;
    this.#onCancel = onCancel;
    const onMessage = (): true | undefined => {
      this.readReplies();
      for (const wait of this.#waits) if (wait()) this.#waits.delete(wait);
      status.tasks.serve();
      this.dropAttachments();
      return status.has(LEFT) || undefined;
    };
    // A browser's port delivers later than the owner's wake-up.
    port.onMessage = onMessage;
    // This wait is also what keeps the worker alive.
    look(status.control, onMessage, undefined);
  }

  get hasReplies(): boolean {
    return this.#replies !== undefined;
  }

  /** Tells the owner whose code this is, in case it blocks. */
  asCurrent<R>(id: number, work: () => R): R {
    const { status } = this.#connection;
    status.current = id;
    try {
      return work();
    } finally {
      status.current = 0;
    }
  }

  /** Resolves once the owner has made `condition` true, and has said so. */
  until(condition: () => boolean): Promise<void> | undefined {
    if (this.control.tryFirst(() => condition() || undefined)) return undefined;
    return new Promise((resolve) => {
      this.#waits.add(() => condition() && (resolve(), true));
    });
  }

  /** Blocks until `attempt` succeeds, or throws once the worker is stopped. */
  block(line: SharedLine, attempt: () => true | undefined): void {
    while (!line.blockFor(attempt, WATCHDOG_MS)) {
      if (this.#connection.status.has(ENDED)) throw AbortSignal.abort().reason;
    }
  }

  /** Reads the port too. */
  readReplies(): void {
    this.readPort();
    for (let reply; (reply = this.#replies?.receive());) this.onReply(reply);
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

  /** The attachments of a task that this worker has claimed. */
  attachmentsOf(id: number): unknown[] | Promise<unknown[]> {
    const values = this.#attachments.get(id);
    if (this.#attachments.delete(id)) return values!;
    this.#fetches.set(id, undefined);
    this.answers.send(this.encode(FETCH, id, undefined, undefined, ""));
    const hasCome = (): boolean => (this.readPort(), !!this.#fetches.get(id));
    return Promise.resolve(this.until(hasCome)).then(() => {
      const values = this.#fetches.get(id)!;
      return this.#fetches.delete(id), values;
    });
  }

  /** Lets go of those that have gone to other workers. They are in queue order. */
  dropAttachments(): void {
    if (this.#attachments.size === 0) return;
    for (const id of this.#attachments.keys()) {
      if (this.#claims.isWaiting(id)) break;
      this.#attachments.delete(id);
    }
  }

  /** Posts the value's attachments, so the result must be the next one sent. */
  encode(
    kind: number,
    id: number,
    name: string | undefined,
    value: unknown,
    label: string,
    serial: number = 0,
  ): Int32Array {
    const { port, setup } = this.#connection;
    const attachments = new Attachments(this.#route);
    const words = this.answers.encode({
      kind,
      name,
      value,
      label,
      attachments,
    });
    words[ID] = id;
    words[SENDER] = setup.number;
    words[DETAIL] = serial;
    if (attachments.values) {
      attachments.postOnce((values, moved) => port.post(values, moved));
    }
    return words;
  }

  #handle(message: ControlMessage): void {
    if (message.kind === "task") this.ownTasks.push(message);
    else if (message.kind === "cancel") this.#onCancel(message.id);
    else if (message.kind === "attachments") {
      const { id, values } = message;
      (this.#fetches.has(id) ? this.#fetches : this.#attachments).set(
        id,
        values,
      );
    } else if (message.kind === "replies") {
      this.#replies = new MessageQueue(message.queue);
    } else if (message.kind === "reply") {
      this.onReply(
        new Packet(message.words.buffer as ArrayBuffer),
        message.values,
      );
    }
  }
}
