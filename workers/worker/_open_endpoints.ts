// The ports and streams that a worker still serves after their tasks have ended. Its
// status tells of them, so that it is not retired for idleness, and does not end once
// it has retired, before the pool closes.
//
// Of a port that has moved out, only the owner sees the end, so it is just counted.

import { Timer } from "../../wait/for_workers.ts";
import {
  type Endpoint,
  isLocked,
  isPort,
  SERVES_ENDPOINTS,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { notifyOwner } from "./_parent.ts";

/** There is no event for the end of a stream's lock, or of a port's listener. */
const POLL_MS = 200;

function hasListener(port: MessagePort & { hasRef?(): boolean }): boolean {
  return port.hasRef?.() || typeof port.onmessage === "function";
}

export class OpenEndpoints {
  readonly #status: WorkerStatus;
  /** By endpoint, what tells whether it is still in use. */
  readonly #uses = new Map<Endpoint, () => boolean>();
  #isPolling = false;

  constructor(status: WorkerStatus) {
    this.#status = status;
  }

  /** The source or sink of such a stream still runs here, for as long as it is locked. */
  noteMovedOut(endpoints: readonly Endpoint[]): void {
    for (const endpoint of endpoints) {
      this.#uses.delete(endpoint);
      if (isPort(endpoint)) this.#status.countPortMoved();
      else this.#watch(endpoint, () => isLocked(endpoint));
    }
  }

  /**
   * A port that moves in is in use while it has a listener, or a task runs that may yet
   * add one. Whether a stream that moves in is still in use cannot be told.
   */
  noteMovedIn(endpoints: readonly Endpoint[]): void {
    for (const port of endpoints.filter(isPort)) {
      port.addEventListener("close", () => this.#uses.delete(port));
      this.#watch(port, () => this.#status.running > 0 || hasListener(port));
    }
  }

  #watch(endpoint: Endpoint, isInUse: () => boolean): void {
    this.#uses.set(endpoint, isInUse);
    if (this.#isPolling) return;
    this.#isPolling = true;
    this.#status.set(SERVES_ENDPOINTS);
    this.#pollLater();
  }

  #pollLater(): void {
    new Timer(POLL_MS, () => this.#poll()).unref();
  }

  #poll(): void {
    for (const [endpoint, isInUse] of this.#uses) {
      if (!isInUse()) this.#uses.delete(endpoint);
    }
    if (this.#uses.size > 0) return this.#pollLater();
    this.#isPolling = false;
    this.#status.clear(SERVES_ENDPOINTS);
    notifyOwner("idle");
  }
}
