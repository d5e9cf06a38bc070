/** Tells for how long something has stayed the same, if it is asked now and then. */
export class LastChange {
  #value: unknown = undefined;
  #time = 0;

  /** Returns for how long it has been `value`. With `NaN`, that is always 0. */
  age(value: unknown, time: number): number {
    if (value !== this.#value) this.#time = time;
    this.#value = value;
    return time - this.#time;
  }
}
