// Where a `map` over a channel waits until a worker could start another task. Its jobs
// stay in the channel meanwhile, so they are not among the scheduler's tasks.

import { Line, look } from "../../wait/for_workers.ts";
import type { Scheduler } from "./_scheduler.ts";

/** With "overtaken", other calls keep every worker busy, and have had their turns. */
export type Vacancy = "free" | "overtaken";

export class Vacancies {
  readonly #scheduler: Scheduler;
  readonly #line = new Line();

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** The jobs for which it is worth starting a worker. */
  get demand(): number {
    return this.#line.size;
  }

  /** Whether a worker would start one more task at once. */
  get exists(): boolean {
    return this.#scheduler.counts.room > 0;
  }

  wait(signal: AbortSignal): Promise<Vacancy> {
    const scheduler = this.#scheduler;
    // A steady flow of other calls would leave no vacancy. So the wait also ends when a
    // task that was queued now would have started.
    const turn = scheduler.counts.ended + scheduler.counts.queued;
    const attempt = (): Vacancy | undefined => {
      const room = scheduler.counts.room;
      if (room > 0) return "free";
      return room < 0 && scheduler.counts.ended > turn
        ? "overtaken"
        : undefined;
    };
    return look(this.#line, attempt, { signal });
  }

  /** Call when a task has ended, or a worker has changed. */
  serve(): void {
    this.#line.serve();
  }

  rejectAll(error: Error): void {
    while (this.#line.first) this.#line.first.waiter.abort(error);
  }
}
