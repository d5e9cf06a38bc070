// The option `onDropped`. An input is in use until it is known whether its caller
// gets a result, and by each task that may still read it. When the last use ends, it
// is reported, unless the caller got the result.

export class TrackedInput {
  readonly #report: () => void;
  /** The first use is the caller's, and ends with the verdict. */
  #uses = 1;
  #verdict: "open" | "delivered" | "dropped" = "open";

  constructor(report: () => void) {
    this.#report = report;
  }

  /** Begins a use, and returns what ends it. */
  retain(): () => void {
    this.#uses++;
    return () => this.#release();
  }

  /** Only the first verdict counts. */
  decide(verdict: "delivered" | "dropped"): void {
    if (this.#verdict !== "open") return;
    this.#verdict = verdict;
    this.#release();
  }

  #release(): void {
    this.#uses--;
    if (this.#uses === 0 && this.#verdict === "dropped") this.#report();
  }
}
