// Reads the two cursors of a ring together: where is room, where are items?
//
// The order of the loads makes the answers true. Head then tail can only
// overstate the items, so "empty" held at the second load. Tail then head can
// only understate them, so "full" did.

import { LINE } from "../atomic/_memory.ts";
import { MAX_TRIES, type Plan } from "../store/_store.ts";
import type { CellMap } from "./_cell_map.ts";
import { HOLE } from "./_marks.ts";
import { distance, positionOf, wordOf } from "./_position.ts";
import { CLOSED, isClaimed, Tail } from "./_tail.ts";
import { MAX_WINDOW, type Window } from "./_window.ts";

/** [ position : 29 | tag : 3 ]. Only an evicting ring uses the tag. */
export const HEAD = 2 * LINE;
/** Goes up each time the tail enters another quarter of the positions. */
export const ERA = 3 * LINE;
const ERA_SHIFT = 27;

export class Cursors {
  readonly words: Int32Array;
  readonly tail: Tail;
  readonly map: CellMap;
  readonly capacity: number;

  constructor({ memory, capacity }: Plan, map: CellMap) {
    this.words = memory.lines(3);
    this.tail = new Tail(this.words, map, capacity);
    this.map = map;
    this.capacity = capacity;
  }

  head(): number {
    return Atomics.load(this.words, HEAD);
  }

  /** A mere load would let the CPU move earlier reads of cells past it. */
  headAfterReads(): number {
    Atomics.or(this.words, HEAD, 0);
    return this.head();
  }

  /** Moves the head on by `count`, if it still is `word`. */
  advance(word: number, count: number): boolean {
    const next = wordOf(positionOf(word) + count);
    return Atomics.compareExchange(this.words, HEAD, word, next) === word;
  }

  isHole(position: number): boolean {
    return this.map.marks.countUntil(this.map.cellOf(position), 1, HOLE) === 0;
  }

  /** The items between two positions. Right if the head is still at `from`. */
  count(from: number, to: number): number {
    const { map } = this;
    const length = distance(from, to);
    if (length === 0 || length > map.span || map.marks.loadTotal() === 0) {
      return length;
    }
    let items = 0;
    for (let done = 0; done < length;) {
      const run = Math.min(length - done, map.runFrom(from + done));
      const sound = map.marks.countUntil(map.cellOf(from + done), run, HOLE);
      items += sound;
      done += sound < run ? sound + 1 : run;
    }
    return items;
  }

  size(): number {
    let head = this.head();
    let size = 0;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      size = this.count(positionOf(head), this.tail.committed());
      const hasHoles = this.map.marks.loadTotal() > 0;
      if (size === 0 && !hasHoles) break;
      if (head === (head = hasHoles ? this.headAfterReads() : this.head())) {
        break;
      }
    }
    return Math.min(size, this.capacity);
  }

  /** Also when holes have taken the cells that the capacity needs. */
  isFull(): boolean {
    for (;;) {
      const tail = this.tail.committed();
      const head = positionOf(this.head());
      const isOutOfCells = this.#hasNoCells() ||
        (distance(head, tail) === this.map.span && !this.isHole(head));
      if (!isOutOfCells && this.count(head, tail) < this.capacity) return false;
      if (this.tail.committedOf(this.tail.loadAfterReads()) === tail) {
        return true;
      }
    }
  }

  /** Sets `window` to the items at the head, and returns the head. */
  findItems(window: Window): number {
    const { map } = this;
    for (;;) {
      const era = this.words[ERA]!;
      const word = this.head();
      const head = positionOf(word);
      const used = distance(head, this.tail.committed());
      window.length = window.found = 0;
      if (used === 0) return word;
      if (used > map.span) continue;
      window.found = used;
      const cell = map.cellOf(head);
      const run = Math.min(used, map.runFrom(head), MAX_WINDOW);
      window.set(era, head, cell, map.marks.countUntil(cell, run, HOLE));
      if (window.length > 0) return word;
      this.advance(word, 1);
    }
  }

  /** Sets `window` to the room below `limit` items, and returns the tail. */
  findRoom(window: Window, limit: number): number {
    const { map } = this;
    for (let skipped = 0;;) {
      const era = this.words[ERA]!;
      const word = this.tail.load();
      window.length = window.found = 0;
      if (word & CLOSED) return word;
      if (isClaimed(word)) {
        this.tail.outwait(word);
        continue;
      }
      const tail = positionOf(word);
      if (tail >>> ERA_SHIFT !== (era & 3)) {
        Atomics.compareExchange(this.words, ERA, era, (era + 1) | 0);
      }
      const room = this.#roomAt(word, limit);
      if (room === 0) return word;
      if (room < 0) continue;
      window.found = room;
      const cell = map.cellOf(tail);
      const run = Math.min(room, map.runFrom(tail), MAX_WINDOW);
      window.set(era, tail, cell, map.marks.countUntil(cell, run, HOLE));
      if (window.length > 0) return word;
      const lost = this.#countLost(tail, cell);
      if (lost === 0) {
        // A freed cell needs its mark changed, so this window is never reused.
        window.set(~era, tail, cell, 1);
        return word;
      }
      if ((skipped += lost) > map.span && this.#hasNoCells()) return word;
      this.tail.skip(word, lost);
    }
  }

  #hasNoCells(): boolean {
    return this.map.marks.loadTotal() >= this.map.span;
  }

  /** The lost cells at the tail, as far as the head allows. */
  #countLost(tail: number, cell: number): number {
    const { map } = this;
    const free = map.span - distance(positionOf(this.head()), tail);
    return map.marks.countLost(cell, Math.min(free, map.runFrom(tail)));
  }

  /** The room at an open tail, or −1 to retry. */
  #roomAt(word: number, limit: number): number {
    const { map } = this;
    const tail = positionOf(word);
    const hasHoles = map.marks.loadTotal() > 0;
    const headWord = this.head();
    const head = positionOf(headWord);
    const used = distance(head, tail);
    if (used === limit && !hasHoles) return 0;
    if (used === map.span && this.isHole(head)) {
      this.advance(headWord, 1);
      return -1;
    }
    let room = limit - used;
    if (room <= 0 || used >= map.span) {
      room = limit - this.count(head, tail);
      if (this.tail.loadAfterReads() !== word) return -1;
    }
    room = Math.min(room, map.span - used);
    if (room <= 0) return 0;
    map.prepare(head, tail);
    return room;
  }
}
