import { Line, type Place } from "./_line.ts";
import { Timer } from "./_timer.ts";

/**
 * A line that depends on more than this thread's own calls. While it has
 * waiters, an alarm serves it, and keeps the process alive if they want that.
 */
export class TimedLine extends Line {
  readonly #delay: () => number;
  #alarm: Timer | undefined = undefined;
  #persistentWaiters = 0;

  /** `delay` gives the milliseconds until the next alarm. */
  constructor(delay: () => number) {
    super();
    this.#delay = delay;
  }

  override setAlarm(): void {
    if (this.first === undefined) return;
    if (this.#alarm?.isStale) this.#clearAlarm();
    this.#alarm ??= new Timer(this.#delay(), () => {
      this.#alarm = undefined;
      this.watch(true);
      this.setAlarm();
    });
    this.#alarm.persist(this.#persistentWaiters > 0);
  }

  override add(place: Place): void {
    super.add(place);
    if (place.waiter.isPersistent) this.#persistentWaiters++;
  }

  override remove(place: Place): void {
    super.remove(place);
    if (place.waiter.isPersistent) this.#persistentWaiters--;
    if (this.first) this.#alarm?.persist(this.#persistentWaiters > 0);
    // The waiter's own task runs first, so that a loop of waits keeps one timer.
    else if (this.#alarm) {
      Promise.resolve().then(() => this.first ?? this.#clearAlarm());
    }
  }

  #clearAlarm(): void {
    this.#alarm?.clear();
    this.#alarm = undefined;
  }
}
