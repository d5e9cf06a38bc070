// A line whose waiters wait for other threads. It has an event count, which
// those threads notify. A call spins for a moment before it sleeps or watches.

import { Spinner } from "../atomic/_backoff.ts";
import { IS_WORKERD } from "../internal/_runtime.ts";
import { sleepOnce } from "./_sleep.ts";
import { Deadline } from "./_sync.ts";
import { EventCount } from "./_event_count.ts";
import type { Attempt, Line, Place } from "./_line.ts";
import { throwIfThreadStopped } from "./_stopped.ts";
import { TimedLine } from "./_timed_line.ts";
import { timeoutError } from "./_timer.ts";

export class SharedLine extends TimedLine {
  readonly events: EventCount;
  readonly #spinner = new Spinner();
  readonly #onChange = (): void => this.watch();

  constructor(words: Int32Array, index: number, doorbell?: EventCount) {
    super((hasFired) => this.events.nextLook(hasFired));
    this.events = new EventCount(words, index, this, doorbell);
  }

  override tryFirst<R>(attempt: Attempt<R>): R | undefined {
    const result = attempt();
    // workerd has no other thread that could deliver meanwhile.
    if (result !== undefined || IS_WORKERD) return result;
    return this.#spinner.spin(attempt);
  }

  override watch(): void {
    while (this.first !== undefined) {
      // Announced first, so that a change which the attempts miss wakes them.
      const word = this.events.announce();
      this.serve();
      if (!this.first || this.events.watch(word, this.#onChange)) return;
    }
  }

  override remove(place: Place): void {
    super.remove(place);
    if (this.first === undefined) this.events.unwatch();
  }

  /** Blocks the thread until `attempt` succeeds, or throws at the timeout. */
  block<R>(attempt: Attempt<R>, timeout: number, partner?: Line): R {
    const result = this.blockFor(attempt, timeout, partner);
    if (result === undefined) throw timeoutError(timeout);
    return result;
  }

  /**
   * The same, but it gives `undefined` after `ms`. The thread's own waiters
   * cannot run meanwhile, so it serves them: those of this line as they came
   * first, and those of `partner` as they may be what it waits for.
   */
  blockFor<R>(attempt: Attempt<R>, ms: number, partner?: Line): R | undefined {
    throwIfThreadStopped();
    const inTurn = this.inTurn(attempt, partner);
    let result = inTurn();
    if (result !== undefined || ms <= 0) return result;
    const deadline = ms === Infinity ? undefined : new Deadline(ms);
    result = this.#spinner.spin(inTurn);
    while (result === undefined) {
      const left = deadline?.left() ?? Infinity;
      if (left <= 0) break;
      // Announced first, so that a change which this attempt misses ends the sleep.
      const word = this.events.announce();
      result = inTurn();
      if (result !== undefined) break;
      sleepOnce((nap) => this.events.sleep(word, nap), left, deadline);
      result = inTurn();
    }
    return result;
  }

  /** `attempt` for a thread that blocks: it serves the waiters, and goes after them. */
  inTurn<R>(attempt: Attempt<R>, partner: Line | undefined): Attempt<R> {
    const hasWaiters = this.first ?? partner?.first;
    return hasWaiters ? this.#afterWaiters(attempt, partner) : attempt;
  }

  #afterWaiters<R>(attempt: Attempt<R>, partner: Line | undefined): Attempt<R> {
    return () => {
      do {
        // From within a waiter's attempt, those behind it cannot be served.
        const isNext = this.makeWay("urgent") || this.isServing;
        const result = isNext ? attempt() : undefined;
        if (result !== undefined) return result;
      } while (partner?.serve("urgent"));
      return undefined;
    };
  }
}
