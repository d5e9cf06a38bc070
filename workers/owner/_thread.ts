// One worker as its owner sees it: its status, its port and the runtime's object.

import type { Packet } from "../../codec/_packet.ts";
import { Deque } from "../../internal/_deque.ts";
import { decodeCause } from "../protocol/_cause.ts";
import {
  type ControlMessage,
  ENDED,
  type Invitation,
  LACKS_PORT,
  LOADING,
  newChannel,
  NOTICES,
  Port,
  READY,
  RETIRING,
  type Setup,
  type WorkerMessage,
  WorkerStatus,
} from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";
import { HostWorker, type Starter } from "./_host_worker.ts";

export interface ThreadEvents {
  /** Its status has changed. */
  readonly onNotice: () => void;
  /** A browser's port has delivered a message. */
  readonly onArrival: () => void;
  readonly onEnd: (thread: Thread, cause: unknown) => void;
}

/** The runtime or the user's function would not make a worker. */
export class StartRefusal {
  readonly cause: unknown;

  constructor(cause: unknown) {
    this.cause = cause;
  }
}

export class Thread {
  readonly seat: number;
  readonly number: number;
  readonly status = new WorkerStatus();
  readonly worker: HostWorker;
  /** The answers to its claims that the owner has read. It wraps. */
  answered = 0;
  /** The units of text posted since it was last seen to have read everything. */
  unreadText = 0;
  /** By call, when the cancelled tasks that it still runs become overdue. */
  readonly cancelled = new Map<object, number>();
  /** In a browser: its answers from one whose attachments have yet to arrive. */
  readonly deferred = new Deque<Packet>();
  readonly #setup: Setup;
  readonly #events: ThreadEvents;
  #port!: Port<WorkerMessage, ControlMessage | Setup>;
  #cause = "";

  /** Throws a `StartRefusal`, or a `TypeError` for a mistake of the program. */
  constructor(starter: Starter, setup: Setup, events: ThreadEvents) {
    this.seat = setup.seat;
    this.number = setup.number;
    this.#setup = setup;
    this.#events = events;
    const invitation = this.#openPort();
    if (starter.hasLoader) this.status.set(LOADING);
    let worker: AnyWorker;
    try {
      worker = starter.start(invitation);
    } catch (cause) {
      throw new StartRefusal(cause);
    }
    this.worker = new HostWorker(
      worker,
      (message) =>
        Object.values<unknown>(NOTICES).includes(message) && events.onNotice(),
      (cause) => events.onEnd(this, cause),
    );
    if (!starter.hasLoader) this.worker.invite(invitation);
  }

  get isAccepting(): boolean {
    return this.status.has(READY) && !this.status.has(RETIRING | ENDED);
  }

  /** The tasks that it runs. */
  get load(): number {
    return this.status.started - this.status.finished | 0;
  }

  /** Makes up for a lost invitation. Returns whether it has a new, empty port. */
  reconnect(): boolean {
    const { status } = this;
    if (!status.has(LACKS_PORT)) {
      return this.worker.invite({ status: status.buffer }), false;
    }
    status.clear(LACKS_PORT);
    status.resetPosted();
    this.#port.close();
    return this.worker.invite(this.#openPort()), true;
  }

  /** `isUrgent` wakes the worker. Else it reads this before its next task. */
  post(
    message: ControlMessage,
    isUrgent: boolean = true,
    moved?: Transferable[],
  ): void {
    this.#port.post(message, moved);
    this.status.countPosted();
    if (isUrgent) this.status.control.events.notify();
  }

  /** Those of its next answer that has any, if they have arrived. */
  takeAttachments(): unknown[] | undefined {
    for (;;) {
      const message = this.#port.receive();
      if (typeof message !== "string") return message;
      this.#cause = message;
    }
  }

  /** Stops it and empties its port. Returns what it said that it died of. */
  stop(): Error | undefined {
    this.status.set(ENDED);
    this.worker.terminate();
    while (this.takeAttachments());
    this.#port.close();
    return this.#cause ? decodeCause(this.#cause) : undefined;
  }

  #openPort(): Invitation["sluice"] {
    const { port1, port2 } = newChannel();
    this.#port = new Port(port1);
    this.#port.onMessage = this.#events.onArrival;
    try {
      this.#port.post(this.#setup);
    } catch (cause) {
      const text = `Cannot start a worker: data cannot be posted (${cause})`;
      throw new TypeError(text, { cause });
    }
    return { status: this.status.buffer, port: port2 };
  }
}
