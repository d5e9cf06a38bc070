// A worker's traffic with its owner, apart from the queue of tasks: it reads the
// control messages, and sends the answers.

import { Deque } from "../../internal/_deque.ts";
import { look } from "../../wait/_call.ts";
import {
  Attachments,
  type Claims,
  type ControlMessage,
  DETAIL,
  FETCH,
  ID,
  LEFT,
  MessageQueue,
  type OwnTask,
  routeToOne,
  SENDER,
} from "../protocol/mod.ts";
import type { Connection } from "./_parent.ts";

export class Link {
  readonly answers: MessageQueue;
  readonly ownTasks = new Deque<OwnTask>();
  readonly #connection: Connection;
  readonly #claims: Claims;
  readonly #onCancel: (id: number) => void;
  readonly #route = routeToOne();
  /** By id, the attachments of tasks in the queue, which any worker may claim. */
  readonly #attachments = new Map<number, unknown[]>();
  readonly #fetches = new Map<number, (values: unknown[]) => void>();

  constructor(
    connection: Connection,
    claims: Claims,
    onCancel: (id: number) => void,
  ) {
    const { status, port, setup } = this.#connection = connection;
    this.answers = new MessageQueue(setup.answers);
    this.#claims = claims;
    this.#onCancel = onCancel;
    const onMessage = (): true | undefined => {
      this.readPort();
      if (this.ownTasks.size > 0) status.tasks.serve();
      this.dropAttachments();
      return status.has(LEFT) || undefined;
    };
    // A browser's port delivers later than the owner's wake-up.
    port.onMessage = (): void => void (onMessage(), status.tasks.serve());
    // This wait is also what keeps the worker alive.
    look(status.control, onMessage, undefined);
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
    const fetched = new Promise<unknown[]>((resolve) =>
      this.#fetches.set(id, resolve)
    );
    this.answers.send(this.encode(FETCH, id, undefined, undefined, ""));
    const { status } = this.#connection;
    status.control.tryFirst(() => status.hasUnread || undefined);
    this.readPort();
    return fetched;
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
    words[DETAIL] = 0;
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
      this.#fetches.get(id)?.(values);
      if (!this.#fetches.delete(id)) this.#attachments.set(id, values);
    }
  }
}
