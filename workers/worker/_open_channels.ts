// The ports and streams that a worker still serves after their tasks have ended. Its
// status tells of them, so that it is not retired for idleness, and does not end once
// it has retired, before the pool closes.
//
// Of a port that has moved out, only the owner sees the end, so it is just counted.

import { Timer } from "../../wait/for_workers.ts";
import {
  type Channel,
  isLocked,
  isPort,
  SERVES_CHANNELS,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { notifyOwner } from "./_parent.ts";

/** There is no event for the end of a stream's lock, or of a port's listener. */
const POLL_MS = 200;

function hasListener(port: MessagePort & { hasRef?(): boolean }): boolean {
  return port.hasRef?.() || typeof port.onmessage === "function";
}

export class OpenChannels {
  readonly #status: WorkerStatus;
  /** By channel, what tells whether it is still in use. */
  readonly #uses = new Map<Channel, () => boolean>();
  #isPolling = false;

  constructor(status: WorkerStatus) {
    this.#status = status;
  }

  /** The source or sink of such a stream still runs here, for as long as it is locked. */
  noteMovedOut(channels: readonly Channel[]): void {
    for (const channel of channels) {
      this.#uses.delete(channel);
      if (isPort(channel)) this.#status.countPortMoved();
      else this.#watch(channel, () => isLocked(channel));
    }
  }

  /**
   * A port that moves in is in use while it has a listener, or a task runs that may yet
   * add one. Whether a stream that moves in is still in use cannot be told.
   */
  noteMovedIn(channels: readonly Channel[]): void {
    for (const port of channels.filter(isPort)) {
      port.addEventListener("close", () => this.#uses.delete(port));
      this.#watch(port, () => this.#status.running > 0 || hasListener(port));
    }
  }

  #watch(channel: Channel, isInUse: () => boolean): void {
    this.#uses.set(channel, isInUse);
    if (this.#isPolling) return;
    this.#isPolling = true;
    this.#status.set(SERVES_CHANNELS);
    this.#pollLater();
  }

  #pollLater(): void {
    new Timer(POLL_MS, () => this.#poll()).unref();
  }

  #poll(): void {
    for (const [channel, isInUse] of this.#uses) {
      if (!isInUse()) this.#uses.delete(channel);
    }
    if (this.#uses.size > 0) return this.#pollLater();
    this.#isPolling = false;
    this.#status.clear(SERVES_CHANNELS);
    notifyOwner("idle");
  }
}
