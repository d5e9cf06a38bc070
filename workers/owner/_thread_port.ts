// The owner's end of one worker's port: control messages go out, and parcels and
// the cause of a death come in.

import { IS_BUN, IS_DENO } from "../../internal/for_workers.ts";
import { Timer } from "../../wait/for_workers.ts";
import {
  type ArrivedParcel,
  browserLocks,
  canReadPortsAtOnce,
  type Channel,
  type ControlMessage,
  decodeCause,
  discardParcel,
  HEADER_WORDS,
  HOLDS_LOCK,
  type Invitation,
  isPort,
  newChannel,
  type Parcel,
  Port,
  type Setup,
  type WorkerMessage,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { MovedStreams } from "./_moved_streams.ts";

/** The most units of text that may lie unread in the port, and when to wake for it. */
const MAX_UNREAD_TEXT = 16_777_216;
const WAKE_AT_TEXT = 1_048_576;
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

/** What a worker is to get instead of `message`, if it may be unable to read that. */
function fallbackOf(message: ControlMessage): ControlMessage | undefined {
  const parcel = "parcel" in message ? message.parcel : undefined;
  if (typeof parcel !== "object" || !parcel.isAtRisk) return undefined;
  if (message.kind === "parcel") return { ...message, parcel: "lost" };
  if (!("words" in message)) return undefined;
  const words = message.words.slice(0, HEADER_WORDS);
  return { ...message, words, parcel: "lost" };
}

export class ThreadPort {
  readonly movedStreams = new MovedStreams();
  readonly #status: WorkerStatus;
  readonly #setup: Setup;
  readonly #events: PortEvents;
  #port: Port<WorkerMessage, ControlMessage | Setup | "lost"> | undefined =
    undefined;
  /** By serial number, the parcels that were read ahead of their answers. */
  readonly #parcels = new Map<number, ArrivedParcel>();
  /** The serial number of the last parcel that was read. */
  #lastSerial = 0;
  /** What the worker last said that it was dying of, or empty. */
  #cause = "";
  /** The units of text posted since the worker was last seen to have read all. */
  #unreadText = 0;

  constructor(status: WorkerStatus, setup: Setup, events: PortEvents) {
    this.#status = status;
    this.#setup = setup;
    this.#events = events;
  }

  /** Starts afresh with a new channel. Returns the worker's end of it. */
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

  post(message: ControlMessage, transfer?: Transferable[]): void {
    this.postQuietly(message, transfer);
    this.wakeWorker();
  }

  /** The worker reads it when it next wakes, and before its next task. */
  postQuietly(message: ControlMessage, transfer?: Transferable[]): void {
    this.#port!.post(message, { transfer, fallback: fallbackOf(message) });
    this.#status.countPosted();
  }

  wakeWorker(): void {
    this.#status.control.events.notify();
  }

  /** Posts the parcel of a task that any worker may claim. `size` is its text's. */
  offerParcel(id: number, parcel: Parcel, size: number): void {
    this.postQuietly({ kind: "parcel", id, parcel });
    this.#unreadText += size;
    if (this.#unreadText > WAKE_AT_TEXT) this.wakeWorker();
  }

  /** Whether the worker keeps up with the parcels that are posted to all. */
  hasRoomForText(): boolean {
    if (!this.#status.hasUnread) this.#unreadText = 0;
    return this.#unreadText < MAX_UNREAD_TEXT;
  }

  /** The parcel of an answer. Only in a browser can it come after that answer. */
  takeParcel(serial: number): ArrivedParcel | "on its way" {
    while (!this.#parcels.has(serial)) {
      const isOvertaken = (this.#lastSerial - serial | 0) > 0;
      if (isOvertaken) return "lost";
      if (!this.#readNext()) {
        return canReadPortsAtOnce() ? "lost" : "on its way";
      }
    }
    const parcel = this.#parcels.get(serial)!;
    this.#parcels.delete(serial);
    return parcel;
  }

  /** Empties the port. Returns what the worker said that it died of. */
  drain(): Error | undefined {
    while (this.#readNext()) continue;
    for (const parcel of this.#parcels.values()) discardParcel(parcel);
    this.#parcels.clear();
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
    const { serial, parcel } = message;
    this.#lastSerial = serial;
    this.#parcels.set(serial, parcel === "lost" ? parcel : this.#watch(parcel));
    return true;
  }

  /** Sees to it that the end of each port and stream in a parcel is noticed. */
  #watch(parcel: Parcel): Parcel {
    if (parcel.channels.length === 0) return parcel;
    const guarded = new Map<unknown, Channel>();
    for (const channel of parcel.channels) {
      if (isPort(channel)) this.#watchMovedPort(channel);
      guarded.set(channel, this.movedStreams.guard(channel));
    }
    const values = parcel.values.map((value) => guarded.get(value) ?? value);
    return { ...parcel, values, channels: [...guarded.values()] };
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
