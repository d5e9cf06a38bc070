// The time by which workers are supervised. A test's fake timers can neither stop
// it nor make it leap, and time in which the owner was not watching counts little.

import { hasWaitAsync, now } from "../../internal/_runtime.ts";
import { Timer } from "../../wait/_timer.ts";

const MAX_STEP_MS = 1000;

export class Clock {
  readonly #word = new Int32Array(new SharedArrayBuffer(4));
  #time = 0;
  #reading = now();
  #timer: Timer | undefined = undefined;

  now(): number {
    const step = -this.#reading + (this.#reading = now());
    return this.#time += Math.min(Math.max(step, 0), MAX_STEP_MS);
  }

  /** For a sleep that is known to have lasted until `time`. */
  reach(time: number): void {
    this.#time = Math.max(this.now(), time);
  }

  /** Replaces the alarm. It keeps no process alive. */
  setAlarm(ms: number, callback: () => void): void {
    const time = this.now() + ms;
    const ring = (): void => (this.reach(time), callback());
    this.clearAlarm();
    // No tool fakes the timeout of `waitAsync`.
    if (hasWaitAsync()) {
      Promise.resolve(
        Atomics.waitAsync(this.#word, 0, 0, Math.max(ms, 1)).value,
      )
        .then((outcome) => outcome === "timed-out" && ring());
    } else this.#timer = new Timer(ms, ring).persist(false);
  }

  clearAlarm(): void {
    Atomics.notify(this.#word, 0);
    this.#timer?.clear();
  }
}
