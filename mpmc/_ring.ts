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
import { type Block, type Cells, keep, type Raw } from "../codec/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import { MAX_TRIES, type Plan, type Store } from "../codec/_store.ts";
import { FlatMap } from "./_cell_map.ts";
import { Cursors, ERA, HEAD } from "./_cursors.ts";
import { distance, positionOf } from "./_position.ts";
import { CLOSED, TAIL, type Tail } from "./_tail.ts";
import { Window } from "./_window.ts";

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
  #peeked = 0;

  constructor(cursors: Cursors) {
    this.#cursors = cursors;
    this.#words = cursors.words;
    this.#tail = cursors.tail;
    this.#cells = cursors.map.cells;
  }

  offer(raw: Raw): boolean {
    for (let losses = 0;; backOff(losses++)) {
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
      const word = this.#findRoom(end - at);
      if (this.#room.length === 0) break;
      const cell = this.#room.cellAt(word);
      const count = Math.min(end - at, this.#room.leftAt(word));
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
    for (let losses = 0;; backOff(losses++)) {
      const word = this.#findItems(1);
      if (this.#items.length === 0) return undefined;
      const raw = this.#cells.read(this.#items.cellAt(word));
      if (this.#cursors.advance(word, 1)) return raw;
    }
  }

  pollMany(target: Scalars, start: number, end: number): number {
    let at = start;
    for (let losses = 0; at < end;) {
      const word = this.#findItems(end - at);
      if (this.#items.length === 0) break;
      const count = Math.min(end - at, this.#items.leftAt(word));
      // Not straight into the target, where a lost race would leave junk.
      const copy = this.#cells.scratch(count);
      this.#cells.readRun(this.#items.cellAt(word), copy, 0, count);
      if (this.#cursors.advance(word, count)) {
        target.set(copy, at);
        at += count;
      } else backOff(losses++);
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

  #findRoom(count: number): number {
    const word = this.#words[TAIL]!;
    return this.#room.covers(word, this.#words[ERA]!, count)
      ? word
      : this.#cursors.findRoom(this.#room, this.#cursors.capacity);
  }

  #findItems(count: number): number {
    const word = this.#words[HEAD]!;
    return this.#items.covers(word, this.#words[ERA]!, count)
      ? word
      : this.#cursors.findItems(this.#items);
  }
}
