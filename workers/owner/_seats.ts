// A pool's seats, and the threads that have not ended.
//
//      ┌── the time is up ── cooling ◀── its worker died ──┐
//      ▼                        └── a task waits ──▶       │
//    empty ──────────── a worker starts ───────────────▶ filled
//      ▲ ▲──────────────── its worker left ────────────────┤
//      └── a later call ──── failed ◀── it never served ───┘
//
// A thread that has left its seat lives on until its own code has ended.

import { MAX_WORKERS } from "../protocol/mod.ts";
import type { Thread } from "./_thread.ts";

/** So many workers come before a number is used again. */
const GENERATIONS = 1_048_576;

type Seat =
  | { readonly state: "empty" }
  | { readonly state: "filled"; readonly thread: Thread }
  | { readonly state: "cooling"; readonly until: number }
  | { readonly state: "failed" };

export type SeatState = Seat["state"];

const EMPTY: Seat = { state: "empty" };

export class Seats {
  readonly #seats: Seat[];
  // These two are replaced and never changed, so that a loop over one is safe.
  #seated: readonly Thread[] = [];
  #threads: readonly Thread[] = [];
  #generation = 0;

  constructor(count: number) {
    this.#seats = Array.from({ length: count }, () => EMPTY);
  }

  get count(): number {
    return this.#seats.length;
  }

  /** The threads that have a seat, in the order of their seats. */
  get seated(): readonly Thread[] {
    return this.#seated;
  }

  /** The threads that have not ended, with a seat or without. */
  get threads(): readonly Thread[] {
    return this.#threads;
  }

  get isAnyCooling(): boolean {
    return this.#seats.some(({ state }) => state === "cooling");
  }

  stateOf(seat: number): SeatState {
    return this.#seats[seat]!.state;
  }

  threadIn(seat: number): Thread | undefined {
    const it = this.#seats[seat]!;
    return it.state === "filled" ? it.thread : undefined;
  }

  threadNumbered(number: number): Thread | undefined {
    const thread = this.threadIn(number % MAX_WORKERS);
    if (thread?.number === number) return thread;
    return this.#threads.find((other) => other.number === number);
  }

  /** A positive number that no recent worker has had, and that gives its seat. */
  newNumber(seat: number): number {
    this.#generation = this.#generation % GENERATIONS + 1;
    return this.#generation * MAX_WORKERS + seat;
  }

  fill(thread: Thread): void {
    this.#threads = [...this.#threads, thread];
    this.#set(thread.seat, { state: "filled", thread });
  }

  /** Frees the thread's seat, if it still has that. */
  vacate(thread: Thread): void {
    if (this.threadIn(thread.seat) === thread) this.#set(thread.seat, EMPTY);
  }

  /** For a thread that has ended. */
  remove(thread: Thread): void {
    this.vacate(thread);
    this.#threads = this.#threads.filter((other) => other !== thread);
  }

  cool(seat: number, until: number): void {
    this.#setUnlessFilled(seat, { state: "cooling", until });
  }

  endCooling(time: number): void {
    for (const [seat, it] of this.#seats.entries()) {
      if (it.state === "cooling" && it.until <= time) this.#set(seat, EMPTY);
    }
  }

  markFailed(seat: number): void {
    this.#setUnlessFilled(seat, { state: "failed" });
  }

  /** Lets a seat be tried again, if its last worker could not start. */
  forgiveFailure(seat: number): void {
    if (this.stateOf(seat) === "failed") this.#set(seat, EMPTY);
  }

  /** The old worker's `terminate` may be the user's, and have had the seat refilled. */
  #setUnlessFilled(seat: number, it: Seat): void {
    if (this.stateOf(seat) !== "filled") this.#set(seat, it);
  }

  #set(seat: number, it: Seat): void {
    this.#seats[seat] = it;
    this.#seated = this.#seats.flatMap((each) =>
      each.state === "filled" ? [each.thread] : []
    );
  }
}
