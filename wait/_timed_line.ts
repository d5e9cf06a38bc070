import { IS_WORKERD } from "../internal/_runtime.ts";
import { Line, type Place } from "./_line.ts";
import { Timer } from "./_timer.ts";

/**
 * A line that depends on more than this thread's own calls. While it has
 * waiters, an alarm serves it, and keeps the process alive if they want that. In
 * workerd an alarm would end with one request, so each waiter has a timer instead.
 */
export class TimedLine extends Line {
  readonly #delay: (hasFired: boolean) => number;
  #alarm: Timer | undefined = undefined;
  #persistentWaiters = 0;

  /**
   * `delay` gives the milliseconds until the next alarm, or `Infinity` for none.
   * It is told whether that alarm would follow one that has just fired.
   */
  constructor(delay: (hasFired: boolean) => number) {
    super();
    this.#delay = delay;
  }

  override setAlarm(): void {
    this.#setAlarm({ hasFired: false });
  }

  override add(place: Place): void {
    super.add(place);
    if (place.waiter.isPersistent) this.#persistentWaiters++;
  }

  override remove(place: Place): void {
    super.remove(place);
    if (place.waiter.isPersistent) this.#persistentWaiters--;
    if (this.#alarm === undefined) return;
    if (this.first) this.#alarm.persist(this.#persistentWaiters > 0);
    // The waiter's own task runs first, so that a loop of waits keeps one timer.
    else Promise.resolve().then(this.#clearAlarmIfEmpty);
  }

  /** For when the delay may have become shorter. */
  protected resetAlarm(): void {
    this.#clearAlarm();
    this.setAlarm();
  }

  #setAlarm({ hasFired }: { hasFired: boolean }): void {
    if (this.first === undefined || IS_WORKERD) return;
    if (this.#alarm?.isStale) this.#clearAlarm();
    if (this.#alarm === undefined) {
      const delay = this.#delay(hasFired);
      if (delay === Infinity) return;
      this.#alarm = new Timer(delay, this.#onAlarm);
    }
    this.#alarm.persist(this.#persistentWaiters > 0);
  }

  readonly #onAlarm = (): void => {
    this.#alarm = undefined;
    this.watch();
    this.#setAlarm({ hasFired: true });
  };

  readonly #clearAlarmIfEmpty = (): void => {
    if (this.first === undefined) this.#clearAlarm();
  };

  #clearAlarm(): void {
    this.#alarm?.clear();
    this.#alarm = undefined;
  }
}
