// Blocking on several lines at once. A thread can sleep on only one word, so each
// thread has a doorbell: an event count that every queue it makes carries along.
//
//   [ event count | two words that tell this doorbell from others ]
//
//   sleeper: announce on the doorbell  →  ask each line to ring it, and announce there
//            →  attempt again  →  sleep on the doorbell
//   waker:   wake a line's sleepers as ever  →  if asked to: forget that, and ring
//
// Invariant: whoever clears a request rings afterwards, and so after the sleeper who
// made it has announced itself. A sleeper that dies leaves only requests behind, which
// cost one needless ring each.

import { CACHE_LINE, type Memory } from "../atomic/_memory.ts";
import { now } from "../internal/_runtime.ts";
import { EventCount, MAX_POLL_MS } from "./_event_count.ts";
import type { SharedLine } from "./_shared_line.ts";
import { sleepOnce } from "./_sleep.ts";
import { Deadline } from "./_sync.ts";
import { timeoutError } from "./_timer.ts";

const EVENTS = CACHE_LINE;
const IDENTITY = CACHE_LINE + 2;
const BYTES = 12 * CACHE_LINE;

let ownBuffer: SharedArrayBuffer | undefined;

function bufferOfThisThread(): SharedArrayBuffer {
  if (ownBuffer) return ownBuffer;
  ownBuffer = new SharedArrayBuffer(BYTES);
  // The time keeps two threads apart even if a test has seeded `Math.random`.
  const identity = [Math.random() * 2 ** 32, now() * 1e6];
  new Int32Array(ownBuffer).set(identity, IDENTITY);
  return ownBuffer;
}

export class Doorbell {
  readonly events: EventCount;
  /** Each copy of a handle has other objects for the same memory, so only this tells. */
  readonly identity: string;

  /** That of the thread which made the structure. */
  constructor(memory: Memory) {
    const words = new Int32Array(memory.borrow(BYTES, bufferOfThisThread));
    this.events = new EventCount(words, EVENTS, this);
    this.identity = `${words[IDENTITY]} ${words[IDENTITY + 1]}`;
  }
}

/** A line, and the doorbell that it can ring. */
export interface Ringer {
  readonly line: SharedLine;
  readonly doorbell: Doorbell;
}

/**
 * Blocks the thread until `attempt` succeeds, or throws at the timeout. It polls the
 * lines that ring another doorbell than the first does.
 */
export function blockOnAny<R>(
  ringers: readonly Ringer[],
  attempt: () => R | undefined,
  timeout: number,
): R {
  const { doorbell } = ringers[0]!;
  const hasOneDoorbell = ringers.every((ringer) =>
    ringer.doorbell.identity === doorbell.identity
  );
  const deadline = timeout === Infinity ? undefined : new Deadline(timeout);
  for (let naps = 1;; naps++) {
    const longest = hasOneDoorbell ? Infinity : Math.min(naps, MAX_POLL_MS);
    const nap = Math.min(deadline?.left() ?? Infinity, longest);
    if (nap <= 0) throw timeoutError(timeout);
    const word = doorbell.events.announce();
    for (const { line } of ringers) line.events.announceForDoorbell();
    const before = attempt();
    if (before !== undefined) return before;
    sleepOnce((ms) => doorbell.events.sleep(word, ms), nap, deadline);
    const after = attempt();
    if (after !== undefined) return after;
  }
}
