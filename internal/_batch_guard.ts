/**
 * A batch is checked whole, also the part that does not fit. A loop that feeds
 * one long array would then take quadratic time, so this remembers how far
 * each array has been checked, for a call that resumes where the last stopped,
 * or further on.
 */
export class BatchGuard {
  readonly #partial = new WeakMap<object, [next: number, end: number]>();

  /** Whether an earlier call has checked all of `start` to `end`. */
  isResumed(items: object, start: number, end: number): boolean {
    const last = this.#partial.get(items);
    if (start === 0 || last === undefined) return false;
    const [next, checkedEnd] = last;
    return next <= start && end <= checkedEnd;
  }

  stoppedAt(items: object, next: number, end: number): void {
    if (next < end) this.#partial.set(items, [next, end]);
    else this.#partial.delete(items);
  }
}
