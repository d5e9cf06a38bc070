// The owner's end of one worker's port: tasks, replies and control messages go out, and
// answers and the cause of a death come in.

import { IS_BUN, IS_DENO } from "../../internal/for_workers.ts";
import { Timer } from "../../wait/for_workers.ts";
import {
  type AnswerKind,
  browserLocks,
  canReadPortsAtOnce,
  type ControlMessage,
  decodeCause,
  type Endpoint,
  type Header,
  HOLDS_LOCK,
  Incoming,
  type Invitation,
  isPort,
  newChannel,
  type Outgoing,
  type OutOfBand,
  Port,
  type PostOptions,
  type Setup,
  type WorkerMessage,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { MovedStreams } from "./_moved_streams.ts";

/** How long the process waits to hear that a stopped thread has ended. */
const STOP_MS = 1000;
/** Chromium gives a terminated worker two seconds, and then stops its code by force. */
const FORCED_STOP_MS = 5000;

export interface PortEvents {
  /** A browser's port has delivered a message. */
  readonly onArrival: () => void;
  /** Something has changed that the supervisor should look at. */
  readonly onNotice: () => void;
}

export class ThreadPort {
  readonly movedStreams = new MovedStreams();
  readonly #status: WorkerStatus;
  readonly #setup: Setup;
  readonly #events: PortEvents;
  #port: Port<WorkerMessage, ControlMessage | Setup | "lost"> | undefined =
    undefined;
  /** By serial number, the answers that were read ahead of their headers. */
  readonly #answers = new Map<number, Incoming<AnswerKind>>();
  /** What the worker last said that it was dying of, or empty. */
  #cause = "";
  #unreadBytes = 0;

  constructor(status: WorkerStatus, setup: Setup, events: PortEvents) {
    this.#status = status;
    this.#setup = setup;
    this.#events = events;
  }

  /** Starts afresh with a new pair of ports. Returns the worker's end of it. */
  open(): Invitation["sluice"] {
    const { port1, port2 } = newChannel();
    this.#port?.close();
    this.#status.resetPosted();
    this.#port = new Port(port1);
    this.#port.onMessage = this.#events.onArrival;
    try {
      // It has no handles, as Deno never frees those of a message that nobody reads.
      this.#port.post(this.#setup, { fallback: "lost" });
    } catch (cause) {
      const text = `Cannot start a worker: data cannot be posted (${cause})`;
      throw new TypeError(text, { cause });
    }
    return { status: this.#status.buffer, port: port2 };
  }

  /** What was posted since the worker was last seen to have read all. */
  get unreadBytes(): number {
    if (!this.#status.hasUnread) this.#unreadBytes = 0;
    return this.#unreadBytes;
  }

  /** The worker reads it when it next wakes, and before its next task. */
  post(message: ControlMessage, options?: PostOptions<ControlMessage>): void {
    this.#port!.post(message, options);
    this.#status.countPosted();
  }

  postMessage(message: Outgoing, header: Header): void {
    this.#unreadBytes = this.unreadBytes + message.bytes;
    message.post(this, header);
  }

  /** Posts, and wakes the worker even if it has no room for a task. */
  tell(message: ControlMessage): void {
    this.post(message);
    this.wakeWorker();
  }

  wakeWorker(): void {
    this.#status.control.events.notify();
  }

  /** The answer for a header. Only in a browser can it come after that header. */
  takeAnswer(serial: number): Incoming<AnswerKind> | "lost" | "on its way" {
    while (!this.#answers.has(serial)) {
      if (this.#readNext()) continue;
      return canReadPortsAtOnce() ? "lost" : "on its way";
    }
    const answer = this.#answers.get(serial)!;
    this.#answers.delete(serial);
    return answer;
  }

  /** Empties the port. Returns what the worker said that it died of. */
  drain(): Error | undefined {
    while (this.#readNext()) continue;
    for (const answer of this.#answers.values()) answer.discard();
    this.#answers.clear();
    return this.#cause ? decodeCause(this.#cause) : undefined;
  }

  close(): void {
    this.#port!.close();
  }

  /** A busy loop can outlast `terminate`, but its port and lock end only with it. */
  closeWithThread(onStopped: () => void): void {
    const keepAlive = new Timer(STOP_MS, () => {});
    const finish = (): void => {
      keepAlive.clear();
      this.close();
      onStopped();
    };
    if (canReadPortsAtOnce()) return this.#port!.onClose(finish);
    const finishLater = (): unknown => new Timer(FORCED_STOP_MS, finish);
    const { lock } = this.#setup;
    if (lock && this.#status.has(HOLDS_LOCK)) {
      browserLocks()!.request(lock, () => {}).then(finish, finishLater);
    } else finishLater();
  }

  /** Returns false if the port is empty. */
  #readNext(): boolean {
    const message = this.#port!.receive();
    if (message === undefined) return false;
    if (typeof message === "string") {
      this.#cause = message;
      return true;
    }
    const answer = new Incoming<AnswerKind>(message);
    answer.outOfBand &&= this.#watch(answer.outOfBand);
    this.#answers.set(answer.serial, answer);
    return true;
  }

  /** Sees to it that the end of each port and stream in out-of-band data is noticed. */
  #watch(outOfBand: OutOfBand): OutOfBand {
    if (outOfBand.endpoints.length === 0) return outOfBand;
    const guarded = new Map<unknown, Endpoint>();
    for (const endpoint of outOfBand.endpoints) {
      if (isPort(endpoint)) this.#watchMovedPort(endpoint);
      guarded.set(endpoint, this.movedStreams.guard(endpoint));
    }
    const values = outOfBand.values.map((value) => guarded.get(value) ?? value);
    return { ...outOfBand, values, endpoints: [...guarded.values()] };
  }

  #watchMovedPort(port: MessagePort): void {
    // Browsers have no such event, and Node's also comes when a port is moved on.
    if (!IS_DENO && !IS_BUN) return;
    const onClose = (): void => {
      this.#status.countPortClosed();
      this.#events.onNotice();
    };
    port.addEventListener("close", onClose, { once: true });
  }
}
