// A loop that awaits promises which are already resolved never lets timers or
// I/O run. To tell it from other traffic, a probe goes round the event loop.
// Once the probe is overdue, calls that follow an `await` are due to yield.
//
// So a call after a rest, and a run of calls that are not awaited, go straight
// through.

import { isFake } from "./_timer.ts";
import { afterTurn } from "./_turn.ts";

const SLICE_MS = 4;
/** So many calls on one reading mean that the clock stands still. */
const FROZEN_CALLS = 1 << 16;
/** A loop over more objects than this yields on all, also on new ones. */
const MAX_SUSPECTS = 32;

interface Probe {
  readonly sent: number;
  suspects: number;
}

let probe: Probe | undefined;
let lastTurn = 0;

function sendProbe(sent: number): void {
  const mine = probe = { sent, suspects: 0 };
  const arrive = (): void => {
    if (probe !== mine) return;
    probe = undefined;
    lastTurn = Date.now();
  };
  if (!afterTurn(arrive)) arrive();
}

function isSliceOver(time: number): boolean {
  if (Math.abs(time - (probe?.sent ?? lastTurn)) < SLICE_MS) return false;
  // A test that moves its fake clock on has kept nobody waiting.
  return typeof setTimeout !== "function" || !isFake(setTimeout);
}

/** Call after a turn that a loop waited for, as that loop will now go on. */
export function startSlice(): void {
  sendProbe(Date.now());
}

/** Watches the calls of one kind on one object. */
export class Pace {
  readonly #maxSkips: number;
  /** Calls that may still pass without `isDue`. Who lets one pass counts it. */
  skips = 0;
  #reading = 0;
  /** Calls since the clock last moved. */
  #calls = 0;
  /** The overdue probe that it last saw, and the one that it yields to. */
  #suspected: Probe | undefined = undefined;
  #convicted: Probe | undefined = undefined;

  /** While calls come fast, up to `maxSkips` in a row do not read the clock. */
  constructor(maxSkips: number) {
    this.#maxSkips = maxSkips;
  }

  /** Counts a call. Once true, it stays so until the event loop has turned. */
  isDue(): boolean {
    if (this.skips === 0) return this.#look();
    this.skips--;
    return false;
  }

  /** Its loop has yielded before, and needs no second proof. */
  resume(): void {
    this.#convicted = probe;
    this.#calls = 0;
  }

  #look(): boolean {
    const time = Date.now();
    if (time !== this.#reading) this.#calls = 0;
    this.#reading = time;
    if (++this.#calls > FROZEN_CALLS || isSliceOver(time)) {
      if (probe !== undefined) return this.#isLoop(probe);
      sendProbe(time);
      this.#calls = 0;
    }
    this.#calls += this.skips = Math.min(this.#calls >> 3, this.#maxSkips);
    return false;
  }

  #isLoop(late: Probe): boolean {
    if (this.#convicted === late || late.suspects > MAX_SUSPECTS) return true;
    if (this.#suspected !== late) {
      this.#suspected = late;
      Promise.resolve().then(() => {
        this.#convicted = late;
        late.suspects++;
      });
    }
    return false;
  }
}
