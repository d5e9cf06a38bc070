// Who runs a task: one shared word for each that is in flight.
//
//   id:    [ generation | slot ]
//   word:  [ generation | round ]  ──worker──▶  −(its number)
//                    └────────owner───▶  0  ◀───owner───┘
//
// A worker claims a task while it is still in the queue, and only then removes
// it. Whoever finds a claimed or withdrawn task at the head removes it too.
//
// Invariant: a task that waits is in the queue, and one that runs has its
// worker's number in its word. So it runs at most once, and no death can hide
// it. A claim takes effect at its swap.
//
// A worker that was dismissed may still run. The owner marks its badge and then
// changes the round of each word, which fails a swap that it was about to make.

import { LINE, Memory, reopen } from "../atomic/_memory.ts";
import type { Handle } from "../internal/types.ts";
import type { Badge } from "./_badge.ts";

export const SLOTS = 16_384;
/** `SLOTS - 1`, written out so that bundlers can drop it. */
const MASK = 16_383;
const MAX_ID = 0x7fffffff;
const HAS_BACKLOG = LINE;

export function slotOf(id: number): number {
  return id & MASK;
}

/** Tasks that follow each other get words on different cache lines. */
function indexOf(id: number): number {
  return slotOf(id) * (LINE + 1) & MASK;
}

/** No id has the generation 0, so none matches a word that was withdrawn. */
export function idAfter(id: number): number {
  return id < SLOTS || id === MAX_ID ? SLOTS : id + 1;
}

export class Claims {
  readonly handle: Handle;
  readonly #words: Int32Array;
  readonly #flags: Int32Array;

  constructor(handle?: Handle) {
    const structure = "WorkerPool";
    const memory = new Memory(handle ? reopen(structure, handle) : {}, {
      structure,
      instead: "plain calls",
      settings: {},
    });
    this.#words = memory.words(SLOTS);
    this.#flags = memory.lines(1);
    this.handle = memory.handle;
  }

  /** Whether the owner has tasks that wait for room, and so wants to be woken. */
  get hasBacklog(): boolean {
    return Atomics.load(this.#flags, HAS_BACKLOG) !== 0;
  }

  set hasBacklog(hasBacklog: boolean) {
    Atomics.store(this.#flags, HAS_BACKLOG, Number(hasBacklog));
  }

  offer(id: number): void {
    Atomics.store(this.#words, indexOf(id), id);
  }

  isWaiting(id: number): boolean {
    return Atomics.load(this.#words, indexOf(id)) > 0;
  }

  isHeld(id: number, worker: number): boolean {
    return Atomics.load(this.#words, indexOf(id)) === -worker;
  }

  /** Cancels a task. Returns the worker that runs it, or 0. */
  withdraw(id: number): number {
    return Math.max(0, -Atomics.exchange(this.#words, indexOf(id), 0));
  }

  /** Fails the claims that are under way, so that they look at their badge again. */
  nextRound(id: number): void {
    const word = Atomics.load(this.#words, indexOf(id));
    if (word <= 0) return;
    const next = (word & ~MASK) | slotOf(word + 1);
    Atomics.compareExchange(this.#words, indexOf(id), word, next);
  }

  /** False if the task no longer waits, or the worker was dismissed. */
  claim(id: number, worker: number, badge: Badge): boolean {
    for (const at = indexOf(id);;) {
      const word = Atomics.load(this.#words, at);
      if (((word ^ id) & ~MASK) !== 0 || badge.isEnded) return false;
      if (Atomics.compareExchange(this.#words, at, word, -worker) === word) {
        return true;
      }
    }
  }
}
