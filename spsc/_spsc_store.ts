// Lamport's ring, with each side caching the other's cursor.
//
//        head                tail
//         ▼                   ▼
//   [ · | a | b | c | d | e | · | · ]     a power of two ≥ capacity cells
//
// Invariant: 0 ≤ tail − head ≤ capacity. Only the producer moves the tail and
// writes cells outside [head, tail); only the consumer moves the head. An
// enqueue takes effect when the tail moves, after the write; a dequeue when the
// head moves, after the read. So a thread that dies leaves nothing half done.

import { CACHE_LINE, nextPowerOfTwo } from "../atomic/_memory.ts";
import { Spacing } from "../atomic/_spacing.ts";
import { type Block, type Cells, keep, type Raw } from "../store/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import { cellsFor, type Plan } from "../store/_plan.ts";
import { MAX_TRIES, Store } from "../store/_store.ts";

/** [ position : 31 | closed : 1 ] */
const TAIL = CACHE_LINE;
/** [ position : 31 | 0 ] */
const HEAD = 2 * CACHE_LINE;
/** The token of the object that has the role, or 0. */
const PRODUCER = 3 * CACHE_LINE;
const CONSUMER = PRODUCER + 1;
const LAST_TOKEN = PRODUCER + 2;

const STEP = 2;
const CLOSED = 1;

function distance(from: number, to: number): number {
  return (to - from) >>> 1;
}

function roleError(role: number): Error {
  const [verb, name] = role === PRODUCER
    ? ["enqueue", "producer"]
    : ["dequeue", "consumer"];
  return new Error(
    `Cannot ${verb}: this single-producer, single-consumer ring already has ` +
      `a ${name}. For several, use MpmcQueue or the "mpmc" backing; if that ` +
      "one has stopped, call recover()",
  );
}

export class SpscStore extends Store {
  readonly #words: Int32Array;
  readonly #cells: Cells;
  readonly #capacity: number;
  readonly #mask: number;
  readonly #roomSpacing: Spacing;
  readonly #readySpacing: Spacing;
  /** Tokens are odd. This one matches no role, not even a free one. */
  #producerToken = 2;
  #consumerToken = 2;
  /** Exact while this object has the role. */
  #tail = 0;
  #head = 0;
  /** Stale, and never too high: the other side can only add to them. */
  #room = 0;
  #ready = 0;
  #peeked = 0;

  constructor(plan: Plan) {
    super();
    const { memory, capacity } = plan;
    const count = nextPowerOfTwo(capacity);
    this.#cells = cellsFor(plan, count);
    this.#words = memory.lines(3);
    this.#capacity = capacity;
    this.#mask = count - 1;
    this.#roomSpacing = new Spacing(capacity, () => this.#findRoom());
    this.#readySpacing = new Spacing(capacity, () => this.#findReady());
  }

  offer(raw: Raw): boolean {
    if (this.#room === 0 || this.#words[PRODUCER] !== this.#producerToken) {
      if (this.#refillRoom(1) === 0) return false;
    }
    this.#cells.write(this.#cell(this.#tail), raw);
    return this.#publish(1);
  }

  override offerMany(block: Block, start: number, end: number): number {
    let count = end - start;
    if (this.#room < count || this.#words[PRODUCER] !== this.#producerToken) {
      count = Math.min(count, this.#refillRoom(count));
    }
    if (count === 0) return 0;
    const cell = this.#cell(this.#tail);
    const run = Math.min(count, this.#mask + 1 - cell);
    this.#cells.writeRun(cell, block, start, run);
    if (run < count) this.#cells.writeRun(0, block, start + run, count - run);
    return this.#publish(count) ? count : 0;
  }

  poll(): Raw | undefined {
    if (this.#ready === 0 || this.#words[CONSUMER] !== this.#consumerToken) {
      if (this.#readySpacing.look(1) === 0) return undefined;
    }
    const raw = this.#cells.read(this.#cell(this.#head));
    this.#consume(1);
    return raw;
  }

  override pollMany(target: Scalars, start: number, end: number): number {
    let count = end - start;
    if (this.#ready < count || this.#words[CONSUMER] !== this.#consumerToken) {
      count = Math.min(count, this.#readySpacing.look(count));
    }
    if (count === 0) return 0;
    const cell = this.#cell(this.#head);
    const run = Math.min(count, this.#mask + 1 - cell);
    this.#cells.readRun(cell, target, start, run);
    if (run < count) this.#cells.readRun(0, target, start + run, count - run);
    this.#consume(count);
    return count;
  }

  override pollLatest(discard?: (raw: Raw) => void): Raw | undefined {
    const count = this.#findReady();
    if (discard) return super.pollLatest(discard);
    if (count === 0) return undefined;
    const raw = this.#cells.read(this.#cell(this.#head + STEP * (count - 1)));
    this.#consume(count);
    return raw;
  }

  peek(): Raw | undefined {
    for (;;) {
      const head = Atomics.load(this.#words, HEAD);
      this.#peeked = head;
      if (distance(head, this.#loadTail()) === 0) return undefined;
      const raw = this.#cells.read(this.#cell(head));
      if (this.#headAfterReads() === head) return raw;
    }
  }

  ticket(): number {
    return this.#peeked;
  }

  remove(ticket: number): boolean {
    if (this.#findReady() === 0 || this.#head !== ticket) return false;
    this.#consume(1);
    return true;
  }

  snapshot(copy: (raw: Raw) => Raw = keep): Raw[] {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const head = Atomics.load(this.#words, HEAD);
      const count = distance(head, this.#loadTail());
      if (count > this.#capacity) continue;
      const items = Array.from(
        { length: count },
        (_, i) => copy(this.#cells.read(this.#cell(head + STEP * i))),
      );
      const gone = distance(head, this.#headAfterReads());
      if (gone < count || count === 0) return items.slice(gone);
    }
    return [];
  }

  size(): number {
    let head = Atomics.load(this.#words, HEAD);
    let tail = this.#loadTail();
    // Exact once either cursor is seen to stand still around a load of the other.
    for (let tries = 0; tries < MAX_TRIES && head !== tail; tries++) {
      const headBefore = head;
      head = Atomics.load(this.#words, HEAD);
      if (head === headBefore) break;
      const tailBefore = tail;
      tail = this.#loadTail();
      if (tail === tailBefore) break;
    }
    return Math.min(distance(head, tail), this.#capacity);
  }

  isFull(): boolean {
    const tail = this.#loadTail();
    return distance(Atomics.load(this.#words, HEAD), tail) === this.#capacity;
  }

  close(): void {
    Atomics.or(this.#words, TAIL, CLOSED);
  }

  isClosed(): boolean {
    return (Atomics.load(this.#words, TAIL) & CLOSED) !== 0;
  }

  override recover(): void {
    Atomics.store(this.#words, PRODUCER, 0);
    Atomics.store(this.#words, CONSUMER, 0);
  }

  #cell(cursor: number): number {
    return (cursor >> 1) & this.#mask;
  }

  #loadTail(): number {
    return Atomics.load(this.#words, TAIL) & ~CLOSED;
  }

  /** A plain load would let the CPU move earlier reads of cells past it. */
  #headAfterReads(): number {
    return Atomics.or(this.#words, HEAD, 0);
  }

  /** A compare-and-swap costs no more than a store, and it notices `close`. */
  #publish(count: number): boolean {
    const tail = this.#tail;
    const next = (tail + STEP * count) | 0;
    if (Atomics.compareExchange(this.#words, TAIL, tail, next) !== tail) {
      if (this.isClosed()) return false;
      throw roleError(PRODUCER);
    }
    this.#tail = next;
    this.#room -= count;
    return true;
  }

  #consume(count: number): void {
    const head = this.#head;
    const next = (head + STEP * count) | 0;
    if (Atomics.compareExchange(this.#words, HEAD, head, next) !== head) {
      throw roleError(CONSUMER);
    }
    this.#head = next;
    this.#ready -= count;
  }

  #refillRoom(wanted: number): number {
    this.#roomSpacing.look(wanted);
    // A block copy fetches its lines at once by itself.
    if (wanted === 1) {
      const cell = this.#cell(this.#tail);
      this.#room = Math.min(this.#room, this.#cells.warmRun);
      this.#cells.warm(cell, Math.min(this.#room, this.#mask + 1 - cell));
    }
    return this.#room;
  }

  #findRoom(): number {
    if (this.#words[PRODUCER] !== this.#producerToken) {
      if (this.isClosed()) {
        this.#room = 0;
        return 0;
      }
      this.#producerToken = this.#takeRole(PRODUCER);
      this.#tail = this.#loadTail();
    }
    const head = Atomics.load(this.#words, HEAD);
    this.#room = this.#capacity - distance(head, this.#tail);
    return this.#room;
  }

  #findReady(): number {
    if (this.#words[CONSUMER] !== this.#consumerToken) {
      this.#consumerToken = this.#takeRole(CONSUMER);
      this.#head = Atomics.load(this.#words, HEAD);
    }
    this.#ready = distance(this.#head, this.#loadTail());
    return this.#ready;
  }

  #takeRole(role: number): number {
    const token = Atomics.add(this.#words, LAST_TOKEN, 2) | 1;
    if (Atomics.compareExchange(this.#words, role, 0, token) === 0) {
      return token;
    }
    throw roleError(role);
  }
}
