// Three ways to let time pass, from cheapest to dearest: `backOff` after a lost
// race, `Spinner` while a peer is about to deliver, and `sleep`.

import { orUndefined } from "../internal/_or_undefined.ts";
import { now } from "../internal/_runtime.ts";

let scratch: Int32Array | undefined;

function privateWord(): Int32Array {
  scratch ??= new Int32Array(new SharedArrayBuffer(4));
  return scratch;
}

/** Idles for some tens of nanoseconds a count, off the shared cache lines. */
export function pause(count: number): void {
  const atomics = Atomics as { pause?: () => void };
  if (atomics.pause) {
    for (let i = 0; i < count; i++) atomics.pause();
  } else {
    for (let i = 0; i < 2 * count; i++) Atomics.load(privateWord(), 0);
  }
}

/**
 * After a lost race: the winner made progress, so let it make some more. It pauses longer
 * for more `losses` in a row, and returns that count with this one.
 */
export function backOff(losses: number): number {
  pause(4 << Math.min(losses, 6));
  return losses + 1;
}

let mayBlock: boolean | undefined;
const tryToBlock = (): string => Atomics.wait(privateWord(), 0, 1, 0);

/** False on a page's main thread, in an AudioWorklet and in workerd. */
export function canBlock(): boolean {
  mayBlock ??= orUndefined(tryToBlock) !== undefined;
  return mayBlock;
}

/** Gives up the core. Only for a thread that `canBlock`. */
export function sleep(ms: number): void {
  Atomics.wait(privateWord(), 0, 0, ms);
}

/** Longer than a wake-up takes, or two sleepers never get back to spinning. */
const SPIN_MS = 0.05;
/** Pauses lengthen, and end the spin here if the clock stands still. */
const MAX_PAUSES = 128;
const MAX_SKIPS = 64;

/** Spins before a sleep, for as long as spinning has lately paid. */
export class Spinner {
  /** Waits to let pass without spinning. Doubles with each spin in vain. */
  #penalty = 0;
  #skips = 0;

  /** Retries `attempt` for a moment, until it returns something. */
  spin<R>(attempt: () => R | undefined): R | undefined {
    if (this.#skips > 0) {
      this.#skips--;
      return undefined;
    }
    const deadline = now() + SPIN_MS;
    let pauses = 4;
    do {
      pause(pauses);
      const result = attempt();
      if (result !== undefined) {
        this.#penalty = 0;
        return result;
      }
      pauses++;
    } while (pauses < MAX_PAUSES && now() < deadline);
    this.#skips = this.#penalty;
    this.#penalty = Math.min(2 * this.#penalty + 1, MAX_SKIPS);
    return undefined;
  }
}
