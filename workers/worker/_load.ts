// What counts against a worker's concurrency: the tasks that it runs, and the outcomes
// that wait for room in the answer queue. The owner and the other workers learn of it here.

import {
  type Claims,
  RESERVED,
  RETIRING,
  type WorkerStatus,
} from "../protocol/mod.ts";

/** What the count needs of its worker. */
export interface LoadHost {
  readonly number: number;
  readonly claims: Claims;
  readonly status: WorkerStatus;
}

export class Load {
  readonly concurrency: number;
  readonly #host: LoadHost;
  #running = 0;
  #unsent = 0;
  #isMarkedIdle = false;
  #onRoom: (() => void) | undefined = undefined;

  constructor(host: LoadHost, concurrency: number) {
    this.concurrency = concurrency;
    this.#host = host;
  }

  /** The tasks that have been claimed, and have no outcome yet. */
  get running(): number {
    return this.#running;
  }

  get isEmpty(): boolean {
    return this.#running + this.#unsent === 0;
  }

  get hasRoom(): boolean {
    return this.#running + this.#unsent < this.concurrency;
  }

  /** Resolves when the next outcome has been sent. It serves one caller at a time. */
  nextOutcome(): Promise<void> {
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  addRunning(change: 1 | -1): void {
    this.#running += change;
    this.#host.status.running = this.#running;
    this.publishIdleness();
  }

  /** Counts an outcome until it is in the answer queue, which `sent` tells. */
  noteOutcome(sent: Promise<void> | undefined): void {
    if (sent === undefined) return this.#onOutcomeSent();
    this.#unsent++;
    sent.then(() => {
      this.#unsent--;
      this.#onOutcomeSent();
    });
  }

  /** Tells the workers that overlap tasks whether to leave the next to this one. */
  publishIdleness(): void {
    if (this.concurrency === 1) return;
    const { claims, number, status } = this.#host;
    const isIdle = this.#running === 0 && !status.has(RESERVED | RETIRING);
    if (isIdle === this.#isMarkedIdle) return;
    this.#isMarkedIdle = isIdle;
    if (isIdle) claims.markIdle(number);
    else claims.unmarkIdle(number);
  }

  #onOutcomeSent(): void {
    this.#onRoom?.();
    this.#onRoom = undefined;
    // The worker may have been leaving a task to others, draining or retiring.
    if (this.isEmpty) this.#host.status.tasks.serve();
  }
}
