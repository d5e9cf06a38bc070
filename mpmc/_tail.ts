// The producers' cursor, and the claim that lets one of them write cells.
//
//   tail:  [ position : 29 | closed : 1 | state : 2 ]
//
//   t OPEN ── claim ──▶ t+n ONE or MANY ── commit ──────────────────▶ t+n OPEN
//                              └─ revoke ─▶ t+n REVOKED ── mark cells ──┘
//
// Invariant: the committed tail is the position if OPEN, one less if ONE, and
// else START. Commit and revoke race for the same word, so exactly one wins.
// Anyone may finish a revocation. The word never takes a value twice.

import { backOff, nap } from "../atomic/_backoff.ts";
import { LINE } from "../atomic/_memory.ts";
import { now } from "../internal/_runtime.ts";
import type { CellMap } from "./_cell_map.ts";
import { FREED, LOST, type Marks, SOUND } from "./_marks.ts";
import {
  distance,
  FLAGS,
  positionOf,
  POSITIONS,
  STEP,
  wordOf,
} from "./_position.ts";

export const TAIL = LINE;
/** Where the latest claim on several cells, or the latest revoked one, starts. */
const START = TAIL + 1;

const STATE = 3;
const OPEN = 0;
export const ONE = 1;
const MANY = 2;
const REVOKED = 3;
export const CLOSED = 4;

/** How long a claim may stand, if spare cells can make up for it. */
const PATIENCE_MS = 10;
/** And if they cannot, or if it is so large that writing it takes long. */
const LONG_PATIENCE_MS = 500;
const LARGE_BYTES = 1 << 20;
const CLAIM_BYTES = 1 << 14;
const SPINS = 4;
const NAP_MS = 0.05;
/** Ends the wait where the clock stands still. */
const MAX_NAPS = 100_000;

/** Whether a producer could still commit. */
export function isClaimed(word: number): boolean {
  return (word & CLOSED) === 0 && (word & STATE) !== OPEN;
}

export class Tail {
  /** The most cells in a claim, so that the spare ones cover several stalls. */
  readonly maxClaim: number;
  readonly #words: Int32Array;
  readonly #map: CellMap;
  readonly #marks: Marks;
  readonly #spare: number;

  constructor(words: Int32Array, map: CellMap, capacity: number) {
    this.#words = words;
    this.#map = map;
    this.#marks = map.marks;
    this.#spare = map.span - capacity;
    const fitting = Math.floor(CLAIM_BYTES / map.cells.bytesEach);
    this.maxClaim = Math.max(1, Math.min(this.#spare >> 2, fitting));
  }

  load(): number {
    return Atomics.load(this.#words, TAIL);
  }

  /** The position after the last item. */
  committed(): number {
    return this.committedOf(this.load());
  }

  /** If the tail has moved since `word`, a later committed position. */
  committedOf(word: number): number {
    const state = word & STATE;
    if (state <= ONE) return (positionOf(word) - state) & POSITIONS;
    return Atomics.load(this.#words, START);
  }

  /** The tail, with earlier plain reads kept before the load. */
  loadAfterReads(): number {
    return Atomics.or(this.#words, TAIL, 0);
  }

  /** Claims `count` cells from `cell` on. Returns the claim, or 0. */
  claim(word: number, cell: number, count: number): number {
    if (count > 1 && !this.#setStart(word, positionOf(word))) return 0;
    const claim = (word + STEP * count) | (count > 1 ? MANY : ONE);
    if (!this.#swap(word, claim)) return 0;
    if (this.#marks.countUntil(cell, count, FREED) < count) {
      this.#mark(claim, positionOf(word), count, SOUND);
    }
    return claim;
  }

  /** Publishes the claimed cells. False if closed or revoked meanwhile. */
  commit(claim: number, cell: number, count: number): boolean {
    if (this.#swap(claim, claim & ~STATE)) return true;
    this.handBack(claim, cell, count);
    return false;
  }

  /** Moves an open tail over cells that are lost. */
  skip(word: number, count: number): void {
    this.#swap(word, (word + STEP * count) | 0);
  }

  /** Returns once the claim in `word` has ended, by force if need be. */
  outwait(word: number): void {
    if ((word & STATE) === REVOKED) return this.#finishRevoking(word);
    for (let spins = 0; spins < SPINS; spins++) {
      backOff(spins + 3);
      if (this.load() !== word) return;
    }
    const count = distance(this.committedOf(word), positionOf(word));
    const isCheap = count + this.#marks.loadTotal() <= this.#spare &&
      count * this.#map.cells.bytesEach <= LARGE_BYTES;
    const deadline = now() + (isCheap ? PATIENCE_MS : LONG_PATIENCE_MS);
    for (let naps = 0; naps < MAX_NAPS && now() < deadline; naps++) {
      nap(this.#words, TAIL, word, NAP_MS);
      if (this.load() !== word) return;
    }
    this.revoke(word);
  }

  revoke(word: number): void {
    if (!isClaimed(word)) return;
    const start = (positionOf(word) - 1) & POSITIONS;
    if ((word & STATE) === ONE && !this.#setStart(word, start)) return;
    this.#swap(word, word | REVOKED);
    this.#finishRevoking(word | REVOKED);
  }

  close(): void {
    Atomics.or(this.#words, TAIL, CLOSED);
  }

  handBack(claim: number, first: number, count: number): void {
    const revoked = claim | REVOKED;
    if (this.load() === revoked) this.#finishRevoking(revoked);
    if (this.load() & CLOSED) return;
    for (let cell = first; cell < first + count; cell++) {
      const mark = this.#marks.load(cell);
      this.#marks.replace(cell, mark, (mark & ~FLAGS) | FREED);
    }
  }

  #finishRevoking(word: number): void {
    const start = Atomics.load(this.#words, START);
    this.#mark(word, start, distance(start, positionOf(word)), LOST);
    this.#swap(word, word & ~STATE);
  }

  /** Puts cells in `state`, for as long as the tail is `word`. */
  #mark(word: number, start: number, count: number, state: number): void {
    const marks = this.#marks;
    for (let done = 0; done < count;) {
      const cell = this.#map.cellOf(start + done);
      const mark = marks.load(cell);
      const isInState = (mark & FLAGS) === state;
      if ((state === LOST || !isInState) && this.load() !== word) return;
      if (
        isInState || marks.replace(cell, mark, wordOf(start + done) | state)
      ) {
        done++;
      }
    }
  }

  /** False only if the tail is no longer `word`. START never moves back. */
  #setStart(word: number, start: number): boolean {
    for (;;) {
      const old = Atomics.load(this.#words, START);
      if (this.load() !== word) return false;
      if (Atomics.compareExchange(this.#words, START, old, start) === old) {
        return true;
      }
    }
  }

  #swap(from: number, to: number): boolean {
    return Atomics.compareExchange(this.#words, TAIL, from, to) === from;
  }
}
