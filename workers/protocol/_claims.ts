// Who runs a task: one shared word for each that is in flight.
//
//   id:    [ generation | slot ]
//   word:  [ generation | round ]  ──worker──▶  −(its number)
//                    └────────owner───▶  0  ◀───owner───┘
//
// A worker claims a task while it is still in the queue, and only then removes
// it. Whoever finds a claimed or withdrawn task at the head removes it too. A task
// that goes by port may lie in several, and those who find it claimed drop their copies.
//
// Invariant: a task that waits is in the queue or in a port, and one that runs has its
// worker's number in its word. So it runs at most once, and no death can hide
// it. A claim takes effect at its swap.
//
// A worker may be about to swap when it is told to claim no more. So the owner
// sets its status and then changes the round of each word, which fails that swap.

import { CACHE_LINE, Memory, reopen } from "../../atomic/for_workers.ts";
import type { Handle } from "../../internal/for_workers.ts";
import { ENDED, RETIRING, type WorkerStatus } from "./_status.ts";

/** A worker's number modulo this is its seat. */
export const MAX_WORKERS = 1024;
/** The most tasks in flight. */
export const SLOTS = 16_384;
/** `SLOTS - 1`, written out so that bundlers can drop it. */
const MASK = 16_383;
const MAX_ID = 0x7fffffff;
const HAS_BACKLOG = CACHE_LINE;

export function slotOf(id: number): number {
  return id & MASK;
}

/** Tasks that follow each other get words on different cache lines. */
function indexOf(id: number): number {
  return slotOf(id) * (CACHE_LINE + 1) & MASK;
}

function isOffered(word: number, id: number): boolean {
  return ((word ^ id) & ~MASK) === 0;
}

/** No id has the generation 0, so none matches a word that was withdrawn. */
export function idAfter(id: number): number {
  return id < SLOTS || id === MAX_ID ? SLOTS : id + 1;
}

export class Claims {
  readonly handle: Handle;
  readonly #words: Int32Array;
  /** Beside each claim word, from the owner: how many items a stream may send in all. */
  readonly #credits: Int32Array;
  readonly #flags: Int32Array;
  /** By seat: the number of a worker that can overlap tasks and has none, or 0. */
  readonly #idle: Int32Array;

  /** Takes the most workers of a new pool, or a handle. */
  constructor(from: number | Handle) {
    const structure = "WorkerPool";
    const options = typeof from === "number"
      ? { workers: from }
      : reopen<{ workers: number }>(structure, from);
    const memory = new Memory(options, {
      structure,
      instead: "plain calls",
      settings: options,
    });
    this.#words = memory.words(SLOTS);
    this.#credits = memory.words(SLOTS);
    this.#flags = memory.lines(1);
    this.#idle = memory.words(options.workers);
    this.handle = memory.handle;
  }

  /** Whether the owner has tasks that wait for room, and so wants to be woken. */
  get hasBacklog(): boolean {
    return Atomics.load(this.#flags, HAS_BACKLOG) !== 0;
  }

  set hasBacklog(hasBacklog: boolean) {
    Atomics.store(this.#flags, HAS_BACKLOG, Number(hasBacklog));
  }

  /** Only a hint, so it is read plainly. */
  get hasIdleWorker(): boolean {
    return this.#idle.some((worker) => worker !== 0);
  }

  markIdle(worker: number): void {
    Atomics.store(this.#idle, worker % MAX_WORKERS, worker);
  }

  /** It leaves alone the mark of a replacement, which has the same seat. */
  unmarkIdle(worker: number): void {
    Atomics.compareExchange(this.#idle, worker % MAX_WORKERS, worker, 0);
  }

  creditOf(id: number): number {
    return Atomics.load(this.#credits, indexOf(id));
  }

  setCredit(id: number, credit: number): void {
    Atomics.store(this.#credits, indexOf(id), credit);
  }

  offer(id: number): void {
    Atomics.store(this.#words, indexOf(id), id);
  }

  isWaiting(id: number): boolean {
    return isOffered(Atomics.load(this.#words, indexOf(id)), id);
  }

  isHeld(id: number, worker: number): boolean {
    return Atomics.load(this.#words, indexOf(id)) === -worker;
  }

  /** Cancels a task. Returns the worker that runs it, or 0. */
  withdraw(id: number): number {
    return Math.max(0, -Atomics.exchange(this.#words, indexOf(id), 0));
  }

  /** Keeps every worker from a task that still waits. */
  withdrawIfWaiting(id: number): void {
    const word = Atomics.load(this.#words, indexOf(id));
    if (!isOffered(word, id)) return;
    Atomics.compareExchange(this.#words, indexOf(id), word, 0);
  }

  /**
   * Whether a worker that must claim no more holds the task. If not, it never
   * will: a swap that it was about to make fails, and it reads its status again.
   */
  settleClaim(id: number, worker: number): boolean {
    const word = Atomics.load(this.#words, indexOf(id));
    if (word <= 0) return word === -worker;
    const next = (word & ~MASK) | slotOf(word + 1);
    return Atomics.compareExchange(this.#words, indexOf(id), word, next) ===
      -worker;
  }

  /** False if the task no longer waits, or the worker must claim no more. */
  claim(
    id: number,
    worker: number,
    status: WorkerStatus,
    barringFlags: number = RETIRING | ENDED,
  ): boolean {
    const at = indexOf(id);
    for (;;) {
      const word = Atomics.load(this.#words, at);
      if (!isOffered(word, id) || status.has(barringFlags)) return false;
      if (Atomics.compareExchange(this.#words, at, word, -worker) === word) {
        return true;
      }
    }
  }
}
