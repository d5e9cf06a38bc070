// A lock-free bounded queue: an array with a sequence number in each slot. It
// fills a cell first and then swaps it in, so nobody ever holds a slot.
//
//   slot:  [ lap | full | sealed | cell ]      `lap` counts the slot's dequeues,
//                                              `lap + full` its enqueues
//          ▼ tail          ▼ head
//   [ 8 f | 8 ·  | 8 ·   | 7 f | 7 f ]         spares:  [ cell | lent | cell ]
//
//   enqueue  borrow a spare cell and write it; swap the tail slot from (empty,
//            old cell) to (full, my cell); the old cell is now the spare
//   dequeue  copy the head slot's cell; swap the slot to (next lap, empty)
//   close    seal the tail slot
//
// Invariant: along the slots, each of the two counts falls by one in at most
// one place. That is the tail or the head, so neither is stored. A cell is in
// one slot, or spare, or lent to the one thread that may write it. An operation
// takes effect at its swap; "empty" and "full" at their load of the slot.
//
// Zeroed memory means lap 0, empty, and each slot and spare with its own cell.
//
// An example with two slots, the cells a and b in them, and the spare c:
//
//                                                    slot 0     slot 1     spare
//   at first                                         0 ·  a     0 ·  b     c
//   enqueue x: write x into c, and swap slot 0       0 f  c     0 ·  b     a
//   enqueue y: write y into a, and swap slot 1       0 f  c     0 f  a     b
//   enqueue z: slot 0 is still full, so "full"       0 f  c     0 f  a     b
//   dequeue: copy x out of c, and swap slot 0        1 ·  c     0 f  a     b
//   enqueue z: write z into b, and swap slot 0       1 f  b     0 f  a     c
//
// A slow consumer that was still copying c finds the lap changed at its swap, and tries again.

import { backOff } from "../atomic/_backoff.ts";
import { CACHE_LINE, nextPowerOfTwo } from "../atomic/_memory.ts";
import { IS_BUN } from "../internal/_runtime.ts";
import { type Cells, keep, type Raw } from "../store/_cells.ts";
import { CELL_BYTES, cellsFor, type Plan } from "../store/_plan.ts";
import {
  ADDED,
  type Eviction,
  MAX_TRIES,
  REFUSED,
  Store,
} from "../store/_store.ts";

/** Set once a close has begun, so that producers help it and cannot starve it. */
const CLOSING = 0;
/** How many entries beyond the spares are in use. */
const EXTRAS = 1;
/** The table of spares starts here. The slots end the words. */
const TABLE = CACHE_LINE;
/** An entry that some thread has, or died with. */
const LENT = -1;
const MAX_SPARES = 1023;
const MAX_EXTRAS = 65_536;
/** From an entry that is lent to one on another cache line. */
const HOP = 17;

/** More spares outlast more deaths, but leave fewer bits for the lap. */
export function cellsOf(capacity: number): number {
  return Math.min(nextPowerOfTwo(2 * capacity + 30) - 1, capacity + MAX_SPARES);
}

export function wordsOf(capacity: number): number {
  return TABLE + cellsOf(capacity) + Math.min(capacity, MAX_EXTRAS) +
    CACHE_LINE;
}

export class Ring extends Store {
  readonly #capacity: number;
  readonly #spares: number;
  readonly #cells: Cells;
  readonly #words: Int32Array;
  readonly #slots: Int32Array;
  /** The mask of a slot's cell, which is stored XOR the index. Also "no cell". */
  readonly #none: number;
  /** The lowest bits of a slot's other fields. */
  readonly #sealed: number;
  readonly #full: number;
  readonly #lap: number;
  /**
   * Whether to use atomics in two places where processors need none, but the
   * standard does. On V8, they would cost a small item up to a quarter.
   */
  readonly #isStrict: boolean;
  /** Guesses, checked at each use. A stale one costs a bisection. */
  #tail = 0;
  #head = 0;
  #entry = 0;
  #peeked = 0;

  constructor(capacity: number, cells: Cells, words: Int32Array) {
    super();
    this.#capacity = capacity;
    this.#spares = cellsOf(capacity) - capacity;
    this.#cells = cells;
    this.#words = words;
    this.#slots = words.subarray(words.length - capacity, words.length);
    this.#sealed = nextPowerOfTwo(cellsOf(capacity) + 1);
    this.#none = this.#sealed - 1;
    this.#full = this.#sealed << 1;
    this.#lap = this.#sealed << 2;
    this.#isStrict = IS_BUN || cells.bytesEach >= CELL_BYTES;
  }

  offer(raw: Raw): boolean {
    return this.add(raw, "never evict", 0) === ADDED;
  }

  /**
   * If it may evict, it swaps a full slot too, and returns the item that was in it. It
   * counts the last `reserved` slots as full.
   */
  add(raw: Raw, eviction: Eviction, reserved: number): Raw | boolean {
    if (this.#words[CLOSING] !== 0 && this.isClosed()) return REFUSED;
    const none = this.#none;
    const full = this.#full;
    const barred = eviction === "may evict"
      ? this.#sealed
      : this.#sealed | full;
    let cell = none;
    for (let losses = 0;; losses = backOff(losses)) {
      const word = this.#findTail();
      const at = this.#tail;
      if (word & barred || at + reserved >= this.#capacity) {
        // The tail may have moved on since the plain read, and then there is room.
        if (!this.#stillIs(at, word, full)) continue;
        if (cell !== none) this.#giveBack(cell);
        return REFUSED;
      }
      if (cell === none) {
        cell = this.#borrow();
        if (cell === none) return REFUSED;
        this.#cells.write(cell, raw);
      }
      // An eviction is a dequeue and an enqueue at once: the slot stays full, a lap on.
      const turn = (word & ~none) + (word & full ? this.#lap : full);
      if (!this.#swap(at, word, turn | (cell ^ at))) continue;
      this.#tail = this.#after(at);
      const old = (word & none) ^ at;
      if (word & full) return this.#evict(old);
      const entry = this.#entry;
      if (this.#isStrict) this.#giveBack(old);
      // A plain store will do, as the swap came after all that touched a cell.
      else this.#words[TABLE + entry] = old ^ this.#usualCell(entry);
      return ADDED;
    }
  }

  poll(): Raw | undefined {
    for (let losses = 0;; losses = backOff(losses)) {
      const word = this.#findItem();
      if (word === 0) return undefined;
      // Read before the swap, after which a producer may write the cell again.
      const raw = this.#read(this.#head, word);
      if (this.#take(word)) return raw;
    }
  }

  peek(): Raw | undefined {
    for (;;) {
      const word = this.#findItem();
      if (word === 0) return undefined;
      const raw = this.#read(this.#head, word);
      this.#peeked = (word & -this.#lap) | this.#head;
      if (this.#afterReads(this.#head) === word) return raw;
    }
  }

  ticket(): number {
    return this.#peeked;
  }

  remove(ticket: number): boolean {
    for (;;) {
      const word = this.#findItem();
      if (word === 0 || ((word & -this.#lap) | this.#head) !== ticket) {
        return false;
      }
      if (this.#take(word)) return true;
    }
  }

  snapshot(copy: (raw: Raw) => Raw = keep): Raw[] {
    const items: Raw[] = [];
    for (let tries = 0; tries < MAX_TRIES && items.length === 0; tries++) {
      const tail = this.#position(this.#full);
      const head = this.#position(0);
      const count = this.#distance(head, tail);
      if (count === 0) break;
      if (count > this.#capacity) continue;
      for (let position = head; position < head + count; position++) {
        const at = position % this.#capacity;
        const lap = (position - at) / this.#capacity;
        const turn = Math.imul(lap, this.#lap) | this.#full;
        const word = Atomics.load(this.#slots, at);
        const isThere = (word & -this.#full) === turn;
        if (isThere) items.push(copy(this.#read(at, word)));
        // If this one is gone, so are all before it.
        if ((this.#afterReads(at) & -this.#full) !== turn) items.length = 0;
      }
    }
    return items;
  }

  size(): number {
    let head = this.#position(0);
    let tail = this.#position(this.#full);
    // Exact once either end is seen to stand still around a look at the other.
    for (let tries = 0; tries < MAX_TRIES && head !== tail; tries++) {
      const headBefore = head;
      head = this.#position(0);
      if (head === headBefore) break;
      const tailBefore = tail;
      tail = this.#position(this.#full);
      if (tail === tailBefore) break;
    }
    return Math.min(this.#distance(head, tail), this.#capacity);
  }

  isFull(): boolean {
    return (this.#loadEnd(this.#full) & this.#full) !== 0;
  }

  close(): void {
    Atomics.store(this.#words, CLOSING, 1);
    this.isClosed();
  }

  isClosed(): boolean {
    if (Atomics.load(this.#words, CLOSING) === 0) return false;
    // Whoever sees the close finishes it, in case the closer has stopped halfway.
    for (;;) {
      const word = this.#findTail();
      if (this.#swap(this.#tail, word, word | this.#sealed)) return true;
    }
  }

  // Slots. A `bias` of `full` picks the count of enqueues, and 0 of dequeues.

  #after(at: number): number {
    return at + 1 === this.#capacity ? 0 : at + 1;
  }

  #before(at: number): number {
    return (at === 0 ? this.#capacity : at) - 1;
  }

  #swap(at: number, word: number, next: number): boolean {
    return Atomics.compareExchange(this.#slots, at, word, next) === word;
  }

  #read(at: number, word: number): Raw {
    return this.#cells.read((word & this.#none) ^ at);
  }

  /** Adding to a set `full` bit clears it, and carries into the lap. */
  #take(word: number): boolean {
    if (!this.#swap(this.#head, word, (word + this.#full) | 0)) return false;
    this.#head = this.#after(this.#head);
    return true;
  }

  /** A load would let the CPU move earlier reads of cells past it. */
  #afterReads(at: number): number {
    return Atomics.or(this.#slots, at, 0);
  }

  /** Whether the count falls from `before` to `word`, which was read later. */
  #isEnd(at: number, before: number, word: number, bias: number): boolean {
    const lap = this.#lap;
    const fall = (((before + bias) & -lap) - ((word + bias) & -lap)) | 0;
    return fall === (at === 0 ? 0 : lap);
  }

  // These two read plainly. A swap or `#stillIs` confirms what they find, and a
  // cell cannot be read before the slot that gives its index.

  #findTail(): number {
    for (;; this.#tail = this.#search(this.#tail, this.#full)) {
      const before = this.#slots[this.#before(this.#tail)]!;
      const word = this.#slots[this.#tail]!;
      if (this.#isEnd(this.#tail, before, word, this.#full)) return word;
    }
  }

  #findHead(): number {
    for (;; this.#head = this.#search(this.#head, 0)) {
      const before = this.#slots[this.#before(this.#head)]!;
      const word = this.#slots[this.#head]!;
      if (this.#isEnd(this.#head, before, word, 0)) return word;
    }
  }

  /** Whether the slot still holds `word`, and is still that end. */
  #stillIs(at: number, word: number, bias: number): boolean {
    const before = Atomics.load(this.#slots, this.#before(at));
    return this.#isEnd(at, before, word, bias) &&
      Atomics.load(this.#slots, at) === word;
  }

  /** The head slot, or 0 if it was empty. */
  #findItem(): number {
    for (;;) {
      const word = this.#findHead();
      if ((word & this.#full) === 0) {
        if (this.#stillIs(this.#head, word, 0)) return 0;
      } else if (!this.#isStrict) return word;
      else if (Atomics.load(this.#slots, this.#head) === word) return word;
    }
  }

  /** The slot at the tail or the head, confirmed by atomic loads. */
  #loadEnd(bias: number): number {
    for (;;) {
      const word = bias ? this.#findTail() : this.#findHead();
      if (this.#stillIs(bias ? this.#tail : this.#head, word, bias)) {
        return word;
      }
    }
  }

  /** Strides that double, and then bisection. In a race, only a better guess. */
  #search(from: number, bias: number): number {
    const capacity = this.#capacity;
    const lap = this.#lap;
    // The count of a slot that the end has passed since it was at `from`.
    const passed = this.#slots[this.#before(from)]! + bias + (from ? 0 : lap);
    let low = from;
    let high = from + capacity - 1;
    for (let stride = 1; low < high; stride *= 2) {
      const probe = Math.min(low + stride - 1, (low + high) >> 1);
      const wraps = probe >= capacity;
      const word = this.#slots[wraps ? probe - capacity : probe]!;
      const count = word + bias - (wraps ? lap : 0);
      const isPassed = ((count ^ passed) & -lap) === 0;
      if (isPassed) low = probe + 1;
      else high = probe;
    }
    return low < capacity ? low : low - capacity;
  }

  /** The items that have passed an end, modulo `capacity` times the laps. */
  #position(bias: number): number {
    const count = ((this.#loadEnd(bias) + bias) & -this.#lap) >>> 0;
    const at = bias ? this.#tail : this.#head;
    return (count / this.#lap) * this.#capacity + at;
  }

  #distance(from: number, to: number): number {
    const period = (2 ** 32 / this.#lap) * this.#capacity;
    return to < from ? to - from + period : to - from;
  }

  // Spares. A thread has an entry for one call, and leaves a cell in it, or none.

  /** What an entry starts with. It is stored XOR that. */
  #usualCell(entry: number): number {
    return entry < this.#spares ? this.#capacity + entry : this.#none;
  }

  #giveBack(cell: number): void {
    const word = cell ^ this.#usualCell(this.#entry);
    Atomics.store(this.#words, TABLE + this.#entry, word);
  }

  #evict(cell: number): Raw {
    const raw = this.#cells.read(cell);
    this.#giveBack(cell);
    return raw;
  }

  #borrow(): number {
    const word = Atomics.exchange(this.#words, TABLE + this.#entry, LENT);
    if (word !== LENT) {
      const cell = word ^ this.#usualCell(this.#entry);
      if (cell !== this.#none) return cell;
      this.#giveBack(cell);
    }
    return this.#borrowElsewhere();
  }

  /** Another spare; or else an entry with no cell, and an empty slot's cell. */
  #borrowElsewhere(): number {
    const words = this.#words;
    for (;;) {
      const extras = Atomics.load(words, EXTRAS);
      const count = this.#spares + extras;
      // Twice round the table. The first round passes over the entries with no cell.
      for (let i = 0; i < 2 * count; i++) {
        const entry = (this.#entry + HOP + i) % count;
        const word = Atomics.load(words, TABLE + entry);
        let cell = word ^ this.#usualCell(entry);
        if (word === LENT || (cell === this.#none && i < count)) continue;
        const found = Atomics.compareExchange(words, TABLE + entry, word, LENT);
        if (found !== word) continue;
        this.#entry = entry;
        if (cell === this.#none) cell = this.#takeCellOfEmptySlot();
        if (cell === this.#none) this.#giveBack(cell);
        return cell;
      }
      if (extras === Math.min(this.#capacity, MAX_EXTRAS)) return this.#none;
      Atomics.compareExchange(words, EXTRAS, extras, extras + 1);
    }
  }

  /** For when threads have died with the spares. That slot is left with no cell. */
  #takeCellOfEmptySlot(): number {
    const none = this.#none;
    for (;;) {
      const tail = this.#findTail();
      let at = this.#tail;
      for (let passed = 0; passed < this.#capacity;) {
        const word = Atomics.load(this.#slots, at);
        if (word & this.#full) break;
        const cell = (word & none) ^ at;
        if (cell === none) {
          at = this.#after(at);
          passed++;
        } else if (this.#swap(at, word, word ^ cell ^ none)) return cell;
      }
      if (this.#stillIs(this.#tail, tail, this.#full)) return none;
    }
  }
}

/** Reserves the memory of a ring of the plan's whole capacity. */
export function partsOf(plan: Plan): ConstructorParameters<typeof Ring> {
  const { capacity, memory } = plan;
  const cells = cellsFor(plan, cellsOf(capacity));
  return [capacity, cells, memory.words(wordsOf(capacity))];
}

export function flatRing(plan: Plan): Ring {
  return new Ring(...partsOf(plan));
}
