// Keeps a reservation from waiting for the wrong worker.
//
// A worker that overlaps tasks may claim a reservation while it has others. It then
// drains: it takes no more, and grants the reservation when they have ended. That may
// be never, if one of them is a stream whose reader waits for a task behind it.

import { countCallerPaced } from "./_obstacles.ts";
import type { Scheduler } from "./_scheduler.ts";
import type { Seats } from "./_seats.ts";
import type { Task } from "./_task.ts";
import type { Thread } from "./_thread.ts";

/** How long a reservation holds up other tasks for one that its caller paces. */
const PATIENCE_MS = 1000;

export class ReservationPlacement {
  readonly #scheduler: Scheduler;
  readonly #seats: Seats;
  /** When each reservation was first seen to be draining a worker. */
  readonly #drainingSince = new WeakMap<Task, number>();

  constructor(scheduler: Scheduler, seats: Seats) {
    this.#scheduler = scheduler;
    this.#seats = seats;
  }

  /** The reservations for which it is worth starting a worker. */
  get demand(): number {
    return this.#scheduler.draining.size + this.#scheduler.counts.parked;
  }

  /** Call at each periodic check. */
  review(time: number): void {
    if (this.demand === 0) return;
    const scheduler = this.#scheduler;
    const { seated } = this.#seats;
    let idleWorkers = seated.filter(({ isIdle }) => isIdle).length;
    for (const reservation of [...scheduler.draining]) {
      if (idleWorkers > 0 || this.#isHopeless(reservation, time)) {
        scheduler.park(reservation);
        idleWorkers--;
      }
    }
    // From the queue, an idle worker gets a task ahead of the busy ones.
    if (seated.some((thread) => this.#canDrain(thread))) scheduler.unpark();
  }

  #isHopeless(reservation: Task, time: number): boolean {
    const thread = reservation.thread!;
    if (thread.state !== "ready") return true;
    if (this.#canDrain(thread)) return false;
    // An earlier reservation has already waited in vain.
    if (this.#scheduler.counts.parked > 0) return true;
    const since = this.#drainingSince.get(reservation) ?? time;
    this.#drainingSince.set(reservation, since);
    return time - since >= PATIENCE_MS;
  }

  /** Whether its tasks will end by themselves. */
  #canDrain(thread: Thread): boolean {
    return thread.state === "ready" &&
      countCallerPaced(thread, this.#scheduler) === 0;
  }
}
