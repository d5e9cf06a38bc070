// A worker's side of a reservation: a task that runs no code, and keeps the worker
// from the queue of tasks until the owner withdraws it.
//
//   none ──claim──▶ draining ──no task runs──▶ granted
//     ▲────────────────┴── withdrawn, or retiring ──┘

import {
  type Claims,
  RESERVED,
  RETIRING,
  type WorkerStatus,
} from "../protocol/mod.ts";
import type { Link } from "./_link.ts";

/** What a reservation needs of its worker. */
export interface ReservationHost {
  readonly number: number;
  readonly claims: Claims;
  readonly status: WorkerStatus;
  readonly link: Link;
}

export class ClaimedReservation {
  readonly #host: ReservationHost;
  readonly #onEnd: (id: number) => void;
  #state: "none" | "draining" | "granted" = "none";
  #id = 0;
  #retiresAtEnd = false;

  /** `onEnd` has to send the outcome of the reservation's task. */
  constructor(host: ReservationHost, onEnd: (id: number) => void) {
    this.#host = host;
    this.#onEnd = onEnd;
  }

  get isHeld(): boolean {
    return this.#state !== "none";
  }

  begin(id: number): void {
    this.#state = "draining";
    this.#id = id;
    this.#host.status.set(RESERVED);
  }

  /** Grants it or ends it, if that is due. `running` counts the worker's tasks. */
  advance(running: number): void {
    if (!this.isHeld) return;
    const { claims, number, status, link } = this.#host;
    if (status.has(RETIRING) || !claims.isHeld(this.#id, number)) this.#end();
    else if (this.#state === "draining" && running === 0) {
      this.#state = "granted";
      link.send("grant", this.#id);
    }
  }

  /** Has the worker retire, but not before the release if it is reserved. */
  retireWorker(): void {
    if (this.#state === "granted") this.#retiresAtEnd = true;
    else this.#host.status.set(RETIRING);
  }

  #end(): void {
    const { status } = this.#host;
    this.#state = "none";
    if (this.#retiresAtEnd) status.set(RETIRING);
    status.clear(RESERVED);
    this.#onEnd(this.#id);
  }
}
