// The time by which workers are supervised. A test's fake timers can neither stop it
// nor make it leap past its alarm. Time in which the owner is late for that alarm
// counts little, as workers may then be waiting for the owner.

import { hasWaitAsync, now } from "../../internal/for_workers.ts";
import { Timer } from "../../wait/for_workers.ts";

/** The most that it moves past its alarm between two readings. */
const MAX_LATE_MS = 100;

export class Clock {
  readonly #word = new Int32Array(new SharedArrayBuffer(4));
  #time = 0;
  /** What the runtime's clock said at the last reading. */
  #reading = now();
  #alarmAt = Infinity;
  #timer: Timer | undefined = undefined;

  now(): number {
    const reading = now();
    const elapsed = Math.max(reading - this.#reading, 0);
    const maxStep = Math.max(this.#alarmAt - this.#time, 0) + MAX_LATE_MS;
    this.#reading = reading;
    this.#time += Math.min(elapsed, maxStep);
    return this.#time;
  }

  /** For a sleep that is known to have lasted until `time`. */
  reach(time: number): void {
    this.#time = Math.max(this.now(), time);
  }

  /** Replaces the alarm. It keeps no process alive. */
  setAlarm(ms: number, callback: () => void): void {
    const time = this.now() + ms;
    const ring = (): void => {
      this.reach(time);
      callback();
    };
    this.clearAlarm();
    this.#alarmAt = time;
    if (!hasWaitAsync()) {
      this.#timer = new Timer(ms, ring).unref();
      return;
    }
    // No tool fakes the timeout of `waitAsync`.
    const sleep = Atomics.waitAsync(this.#word, 0, 0, Math.max(ms, 1));
    Promise.resolve(sleep.value).then((outcome) => {
      if (outcome === "timed-out") ring();
    });
  }

  clearAlarm(): void {
    this.#alarmAt = Infinity;
    Atomics.notify(this.#word, 0);
    this.#timer?.clear();
  }
}
