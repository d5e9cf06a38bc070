// One worker as its owner sees it: its status, its port and the runtime's object.

import type { Packet } from "../../codec/_packet.ts";
import { show } from "../../internal/_check.ts";
import { Deque } from "../../internal/_deque.ts";
import { keep } from "../../store/_cells.ts";
import { Timer } from "../../wait/_timer.ts";
import { decodeCause } from "../protocol/_cause.ts";
import { browserLocks } from "../protocol/_host.ts";
import {
  Attachments,
  canReadPortsAtOnce,
  type ControlMessage,
  ENDED,
  FAILURE,
  ID,
  type Invitation,
  LACKS_PORT,
  LOADING,
  MessageQueue,
  newChannel,
  NOTICES,
  Port,
  READY,
  RESERVED,
  RETIRING,
  routeToOne,
  type Setup,
  type WorkerMessage,
  WorkerStatus,
} from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";
import { HostWorker, type Starter } from "./_host_worker.ts";

/** How long the process waits to hear that a stopped thread has ended. */
const STOP_MS = 1000;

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
  /** The reservation that it granted last. */
  reservation: object | undefined = undefined;
  /** To be called once none of its code can run any more. */
  readonly onStopped: (() => void)[] = [];
  #replies: MessageQueue | undefined = undefined;
  #isStopped = false;
  readonly #route = routeToOne();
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
    return this.status.has(READY) &&
      !this.status.has(RETIRING | RESERVED | ENDED);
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

  /** Gives it a queue for the replies to callbacks. */
  openReplies(): void {
    const queue = (this.#replies ??= new MessageQueue()).items.handle;
    this.post({ kind: "replies", queue }, false);
  }

  reply(
    to: { serial: number; isSync: boolean },
    kind: number,
    value?: unknown,
  ): void {
    if (this.#isStopped) return;
    const replies = this.#replies!;
    const attachments = new Attachments(this.#route);
    const needsQueue = to.isSync && !canReadPortsAtOnce();
    try {
      const label = "the callback's result";
      const words = replies.encode({
        kind,
        name: undefined,
        value,
        label,
        attachments,
      });
      words[ID] = to.serial;
      if (needsQueue && attachments.values) {
        throw new TypeError(`Cannot callSync: ${label} needs a port; use call`);
      } else if (needsQueue) replies.send(words)?.catch(() => {});
      else if (attachments.values || !replies.put(words, false)) {
        const copy = keep(words) as Int32Array;
        attachments.postOnce((values, moved) =>
          this.post({ kind: "reply", words: copy, values }, false, moved)
        );
      }
    } catch (refusal) {
      const isError = refusal instanceof Error;
      return this.reply(
        to,
        FAILURE,
        isError ? refusal : new Error(show(refusal)),
      );
    }
    this.status.control.events.notify();
  }

  /** Those of its next answer that has any, if they have arrived. */
  takeAttachments(): unknown[] | undefined {
    while (!this.#isStopped) {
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
    this.#isStopped = true;
    this.#replies?.close(undefined);
    return this.#cause ? decodeCause(this.#cause) : undefined;
  }

  /** A busy loop can outlast `terminate`, but its port closes only with it. */
  close(): void {
    if (this.onStopped.length === 0) return this.#port.close();
    const keepAlive = new Timer(STOP_MS, () => {});
    const onStopped = (): void => {
      keepAlive.clear();
      this.#port.close();
      for (const callback of this.onStopped.splice(0)) callback();
    };
    const { lock } = this.#setup;
    if (lock) browserLocks()!.request(lock, onStopped);
    else this.#port.onClose(onStopped);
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
