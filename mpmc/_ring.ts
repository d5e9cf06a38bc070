// The ring behind MpmcQueue, GrowableQueue and SharedLimitedQueue.
//
//        head             committed    claimed
//         ▼                   ▼           ▼
//   [ · | a | b | hole | c | being written | · ]
//
// Invariant: the positions from the head to the committed tail hold at most
// `capacity` items, and no thread writes their cells.
//
// A producer claims cells, writes them and commits, where the enqueue takes
// effect. If it stalls, another producer revokes its claim and leaves holes. A
// consumer copies first and then moves the head, where the dequeue takes effect.
// It drops the copy if another got there first, so it holds nothing that others
// could need, and it never waits for a producer.

import { backOff } from "../atomic/_backoff.ts";
import { Slip } from "../atomic/_slip.ts";
import { type Block, type Cells, keep, type Raw } from "../store/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import { MAX_TRIES, type Plan, type Store } from "../store/_store.ts";
import { FlatMap } from "./_cell_map.ts";
import { Cursors, ERA, HEAD } from "./_cursors.ts";
import { distance, positionOf, STEP } from "./_position.ts";
import { CLOSED, ONE, TAIL, type Tail } from "./_tail.ts";
import { Window } from "./_window.ts";

/** A batch is taken in runs of up to 2¹² items. */
const MAX_HALVINGS = 12;

export function flatRing(plan: Plan): Ring {
  return new Ring(new Cursors(plan, new FlatMap(plan)));
}

export class Ring implements Store {
  readonly #cursors: Cursors;
  /** Plain reads of the cursors are guesses, which a swap then confirms. */
  readonly #words: Int32Array;
  readonly #tail: Tail;
  readonly #cells: Cells;
  readonly #room = new Window();
  readonly #items = new Window();
  readonly #roomSlip: Slip;
  readonly #itemsSlip: Slip;
  #peeked = 0;

  constructor(cursors: Cursors) {
    this.#cursors = cursors;
    this.#words = cursors.words;
    this.#tail = cursors.tail;
    this.#cells = cursors.map.cells;
    this.#roomSlip = new Slip(cursors.capacity);
    this.#itemsSlip = new Slip(cursors.capacity);
  }

  // `offer` and `poll` spell out their usual case, small enough to be inlined.

  offer(raw: Raw): boolean {
    const words = this.#words;
    const word = words[TAIL]!;
    const cell = this.#room.find(word, words[ERA]!);
    const claim = (word + STEP + ONE) | 0;
    if (
      cell < 0 || Atomics.compareExchange(words, TAIL, word, claim) !== word
    ) {
      return this.#offerSlowly(raw, cell < 0 ? 0 : 1);
    }
    this.#cells.write(cell, raw);
    if (Atomics.compareExchange(words, TAIL, claim, claim - ONE) === claim) {
      return true;
    }
    this.#tail.handBack(claim, cell, 1);
    return this.#offerSlowly(raw, 1);
  }

  #offerSlowly(raw: Raw, losses: number): boolean {
    for (;; losses++) {
      if (losses > 0) backOff(losses);
      const word = this.#findRoom(1);
      if (this.#room.length === 0) return false;
      const cell = this.#room.cellAt(word);
      const claim = this.#tail.claim(word, cell, 1);
      if (claim === 0) continue;
      this.#cells.write(cell, raw);
      if (this.#tail.commit(claim, cell, 1)) return true;
    }
  }

  offerMany(block: Block, start: number, end: number): number {
    let at = start;
    for (let losses = 0; at < end;) {
      const wanted = Math.min(end - at, this.#tail.maxClaim);
      const word = this.#findRoom(wanted);
      if (this.#room.length === 0) break;
      const cell = this.#room.cellAt(word);
      const count = Math.min(wanted, this.#room.leftAt(word));
      const claim = this.#tail.claim(word, cell, count);
      if (claim === 0) {
        backOff(losses++);
        continue;
      }
      this.#cells.writeRun(cell, block, at, count);
      if (this.#tail.commit(claim, cell, count)) at += count;
    }
    return at - start;
  }

  poll(): Raw | undefined {
    const words = this.#words;
    const word = words[HEAD]!;
    const cell = this.#items.find(word, words[ERA]!);
    if (cell < 0) return this.#pollSlowly(0);
    const raw = this.#cells.read(cell);
    const isTaken =
      Atomics.compareExchange(words, HEAD, word, (word + STEP) | 0) === word;
    return isTaken ? raw : this.#pollSlowly(1);
  }

  #pollSlowly(losses: number): Raw | undefined {
    for (;; losses++) {
      if (losses > 0) backOff(losses);
      const word = this.#findItems(1);
      if (this.#items.length === 0) return undefined;
      const raw = this.#cells.read(this.#items.cellAt(word));
      if (this.#cursors.advance(word, 1)) return raw;
    }
  }

  pollMany(target: Scalars, start: number, end: number): number {
    let at = start;
    // Lost races shorten the run, or a quick rival would win every one.
    for (let losses = 0; at < end;) {
      const wanted = Math.min(end - at, 1 << (MAX_HALVINGS - losses));
      const word = this.#findItems(wanted);
      if (this.#items.length === 0) break;
      const count = Math.min(wanted, this.#items.leftAt(word));
      // Not straight into the target, where a lost race would leave junk.
      const copy = this.#cells.scratch(count);
      this.#cells.readRun(this.#items.cellAt(word), copy, 0, count);
      if (this.#cursors.advance(word, count)) {
        target.set(copy, at);
        at += count;
        losses = Math.max(0, losses - 1);
      } else losses = Math.min(losses + 1, MAX_HALVINGS);
    }
    return at - start;
  }

  pollLatest(): Raw | undefined {
    const cursors = this.#cursors;
    for (;;) {
      const word = cursors.findItems(this.#items);
      if (this.#items.length === 0) return undefined;
      const head = positionOf(word);
      let count = distance(head, this.#tail.committed());
      while (count > 1 && cursors.isHole(head + count - 1)) count--;
      const raw = this.#cells.read(cursors.map.cellOf(head + count - 1));
      if (cursors.advance(word, count)) return raw;
    }
  }

  peek(): Raw | undefined {
    for (;;) {
      const word = this.#peeked = this.#findItems(1);
      if (this.#items.length === 0) return undefined;
      const raw = this.#cells.read(this.#items.cellAt(word));
      if (this.#cursors.headAfterReads() === word) return raw;
    }
  }

  ticket(): number {
    return this.#peeked;
  }

  remove(ticket: number): boolean {
    return this.#cursors.advance(ticket, 1);
  }

  snapshot(): Raw[] {
    const cursors = this.#cursors;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const head = positionOf(cursors.head());
      const used = distance(head, this.#tail.committed());
      if (used > cursors.map.span) continue;
      const copies = Array.from(
        { length: used },
        (_, i) => this.#copy(head + i),
      );
      const gone = distance(head, positionOf(cursors.headAfterReads()));
      const items = copies.slice(gone).filter((raw) => raw !== undefined);
      if (items.length > 0 || gone === 0) return items;
    }
    return [];
  }

  size(): number {
    return this.#cursors.size();
  }

  isFull(): boolean {
    return this.#cursors.isFull();
  }

  close(): void {
    this.#tail.close();
  }

  isClosed(): boolean {
    return (this.#tail.load() & CLOSED) !== 0;
  }

  /** Only saves the next producer its wait. */
  recover(): void {
    this.#tail.revoke(this.#tail.load());
  }

  #copy(position: number): Raw | undefined {
    if (this.#cursors.isHole(position)) return undefined;
    return keep(this.#cells.read(this.#cursors.map.cellOf(position)));
  }

  #findRoom(wanted: number): number {
    const word = this.#words[TAIL]!;
    const isKnown = this.#room.covers(word, this.#words[ERA]!, wanted);
    return isKnown ? word : this.#refillRoom(wanted);
  }

  #findItems(wanted: number): number {
    const word = this.#words[HEAD]!;
    const isKnown = this.#items.covers(word, this.#words[ERA]!, wanted);
    return isKnown ? word : this.#refillItems(wanted);
  }

  #refillRoom(wanted: number): number {
    const room = this.#room;
    const { capacity } = this.#cursors;
    let word = this.#cursors.findRoom(room, capacity);
    const { found } = room;
    if (this.#roomSlip.pauses(found, wanted)) {
      word = this.#cursors.findRoom(room, capacity);
      this.#roomSlip.learn(room.found - found, wanted);
    }
    if (this.#cells.hasJunk && room.length > 0) {
      room.length = Math.min(
        room.length,
        Math.max(wanted, this.#cells.warmRun),
      );
      this.#cells.warm(room.cellAt(word), room.length);
    }
    return word;
  }

  #refillItems(wanted: number): number {
    let word = this.#cursors.findItems(this.#items);
    const { found } = this.#items;
    if (this.#itemsSlip.pauses(found, wanted)) {
      word = this.#cursors.findItems(this.#items);
      this.#itemsSlip.learn(this.#items.found - found, wanted);
    }
    return word;
  }
}
