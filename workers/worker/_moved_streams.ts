// The streams that a worker has moved to its owner. Their sources and sinks still
// run here, so the status tells the owner not to retire this worker for idleness.

import { Timer } from "../../wait/for_workers.ts";
import {
  type Channel,
  HAS_MOVED_STREAMS,
  isInUse,
  type WorkerStatus,
} from "../protocol/mod.ts";
import { notifyOwner } from "./_parent.ts";

/** A stream has no event for the end of its lock. */
const POLL_MS = 200;

export class MovedStreams {
  readonly #status: WorkerStatus;
  #inUse: Channel[] = [];

  constructor(status: WorkerStatus) {
    this.#status = status;
  }

  /** Takes the channels that have just moved. The owner watches the ports itself. */
  watch(channels: readonly Channel[]): void {
    const wasPolling = this.#inUse.length > 0;
    for (const stream of channels.filter(isInUse)) this.#inUse.push(stream);
    if (wasPolling || this.#inUse.length === 0) return;
    this.#status.set(HAS_MOVED_STREAMS);
    this.#pollLater();
  }

  #pollLater(): void {
    new Timer(POLL_MS, () => this.#poll()).persist(false);
  }

  #poll(): void {
    this.#inUse = this.#inUse.filter(isInUse);
    if (this.#inUse.length > 0) return this.#pollLater();
    this.#status.clear(HAS_MOVED_STREAMS);
    notifyOwner("idle");
  }
}
