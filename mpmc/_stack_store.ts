// Treiber's lock-free stack, of nodes from a free list. Each node has a cell.
//
//   top: [ node | closed : 1 ] ──▶ c ──▶ b ──▶ a        free ──▶ · ──▶ ·
//
// Invariant: a node is in the stack, or free, or in the hand of the one thread
// that may write it. An operation takes effect at its write to `top`. A thread
// that dies takes only the nodes in its hand with it.

import { backOff } from "../atomic/_backoff.ts";
import { ChainList } from "../atomic/_chain_list.ts";
import { Register } from "../atomic/_register.ts";
import { type Cells, keep, type Raw } from "../store/_cells.ts";
import { cellsFor, type Plan } from "../store/_plan.ts";
import { Store } from "../store/_store.ts";

const CLOSED = 1;
/** Stand in for the nodes of threads that are stalled or dead. */
const SPARES = 1024;

export class StackStore extends Store {
  readonly #capacity: number;
  readonly #cells: Cells;
  readonly #top: Register;
  /** Its links also join the nodes of the stack. */
  readonly #free: ChainList;
  readonly #depths: Int32Array;
  /** The version of `top` at which each node last left the stack. */
  readonly #exits: Int32Array;
  #peeked = 0;

  constructor(plan: Plan) {
    super();
    const { memory, capacity } = plan;
    // Twice, so that the stack can fill while a `clear` has a full one in hand.
    const nodes = 2 * capacity + SPARES;
    this.#capacity = capacity;
    this.#cells = cellsFor(plan, nodes + 1);
    this.#top = new Register(memory);
    this.#free = new ChainList(memory, nodes);
    this.#depths = memory.words(nodes + 1);
    this.#exits = memory.words(nodes + 1);
  }

  offer(raw: Raw): boolean {
    const node = this.#free.take();
    if (node === 0) return false;
    this.#cells.write(node, raw);
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.#top.read();
      const depth = this.#depths[top >> 1]!;
      if (top & CLOSED || depth === this.#capacity) {
        // The depth is stale if the top node has been popped and reused meanwhile.
        if (this.#top.missed() !== 0) continue;
        this.#free.give(node);
        return false;
      }
      this.#free.link(node, top >> 1);
      this.#depths[node] = depth + 1;
      if (this.#top.write(node << 1)) return true;
    }
  }

  poll(): Raw | undefined {
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.#top.read();
      if (top >> 1 === 0) return undefined;
      if (!this.#pop(top)) continue;
      const raw = this.#cells.read(top >> 1);
      this.#release(top >> 1);
      return raw;
    }
  }

  override pollLatest(discard?: (raw: Raw) => void): Raw | undefined {
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.#top.read();
      const first = top >> 1;
      if (first === 0) return undefined;
      if (!this.#top.write(top & CLOSED)) continue;
      let last = first;
      for (
        let node = this.#free.next(first);
        node !== 0;
        node = this.#free.next(node)
      ) {
        last = node;
        this.#noteExit(node);
        discard?.(this.#cells.read(node));
      }
      const raw = this.#cells.read(first);
      this.#release(first, last);
      return raw;
    }
  }

  peek(): Raw | undefined {
    for (;;) {
      const node = this.#top.read() >> 1;
      if (node === 0) return undefined;
      const raw = this.#cells.read(node);
      this.#peeked = this.#top.version;
      if (this.#top.missed() === 0) return raw;
    }
  }

  ticket(): number {
    return this.#peeked;
  }

  remove(ticket: number): boolean {
    const top = this.#top.read();
    if (this.#top.version !== ticket || !this.#pop(top)) return false;
    this.#release(top >> 1);
    return true;
  }

  /** Starts over only if a node has left that it has still to read. */
  snapshot(copy: (raw: Raw) => Raw = keep): Raw[] {
    for (;;) {
      const items: Raw[] = [];
      let node = this.#top.read() >> 1;
      if (this.#top.missed() !== 0) continue;
      while (node !== 0) {
        items.push(copy(this.#cells.read(node)));
        const below = this.#free.next(node);
        if (this.#hasLeft(node)) break;
        node = below;
      }
      if (node === 0) return items;
    }
  }

  size(): number {
    for (;;) {
      const depth = this.#depths[this.#top.read() >> 1]!;
      if (this.#top.missed() === 0) return depth;
    }
  }

  isFull(): boolean {
    return this.size() === this.#capacity;
  }

  close(): void {
    while (!this.#top.write(this.#top.read() | CLOSED)) continue;
  }

  isClosed(): boolean {
    return (this.#top.read() & CLOSED) !== 0;
  }

  #pop(top: number): boolean {
    return this.#top.write((this.#free.next(top >> 1) << 1) | (top & CLOSED));
  }

  /** Comes before anything that the node holds or points to is reused. */
  #noteExit(node: number): void {
    Atomics.store(this.#exits, node, this.#top.version + 1);
  }

  #release(first: number, last: number = first): void {
    this.#noteExit(first);
    this.#free.give(first, last);
  }

  /** Since the last read of `top`. */
  #hasLeft(node: number): boolean {
    const exit = Atomics.or(this.#exits, node, 0);
    const writesBeforeExit = (exit - this.#top.version - 1) >>> 0;
    return writesBeforeExit < this.#top.missed();
  }
}
