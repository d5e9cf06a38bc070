// Two lock-free stacks that share one array of nodes, each with a cell.
//
//   items ──▶ c ──▶ b ──▶ a          free ──▶ · ──▶ · ──▶ ·
//
// Invariant: a node is in one of the stacks or in one thread's hand, and only
// that thread writes its cell. An operation takes effect at its write to the
// top of `items`. A thread that dies takes only the nodes in its hand with it.

import { LIFE, LIFE_BELOW, LINK, NodeStack } from "../atomic/_node_stack.ts";
import {
  type Block,
  Cells,
  keep,
  type Raw,
  spareCells,
} from "../store/_cells.ts";
import type { Scalars } from "../codec/_scalar.ts";
import type { Plan, Store } from "../store/_store.ts";

export class StackStore implements Store {
  readonly #capacity: number;
  readonly #cells: Cells;
  readonly #links: Int32Array;
  readonly #items: NodeStack;
  readonly #free: NodeStack;
  #peeked = 0;

  constructor(plan: Plan) {
    const { memory, format, capacity } = plan;
    // Twice, so that the stack can fill while a `clear` has a full one in hand.
    const nodes = 2 * capacity + spareCells(format);
    this.#capacity = capacity;
    this.#links = memory.words(LINK * (nodes + 1));
    this.#cells = new Cells(plan, nodes + 1);
    this.#items = new NodeStack(memory, this.#links);
    this.#free = new NodeStack(memory, this.#links);
    if (memory.isNew) this.#free.fill();
  }

  offer(raw: Raw): boolean {
    const node = this.#free.pop();
    if (node === 0) return false;
    this.#cells.write(node, raw);
    if (this.#items.push(node, node, this.#capacity)) return true;
    this.#free.push(node, node, Infinity);
    return false;
  }

  offerMany(block: Block, start: number, end: number): number {
    let at = start;
    while (at < end && this.offer(block[at]!)) at++;
    return at - start;
  }

  poll(): Raw | undefined {
    return this.#take(this.#items.pop(), false);
  }

  pollMany(target: Scalars, start: number, end: number): number {
    let at = start;
    for (let raw; at < end && (raw = this.poll()) !== undefined; at++) {
      target[at] = raw as number;
    }
    return at - start;
  }

  pollLatest(): Raw | undefined {
    return this.#take(this.#items.pop(true), true);
  }

  peek(): Raw | undefined {
    for (;;) {
      const node = this.#items.top();
      if (node === 0) return undefined;
      const raw = this.#cells.read(node);
      if (this.#items.holds(this.#peeked = this.#items.version)) return raw;
    }
  }

  ticket(): number {
    return this.#peeked;
  }

  remove(ticket: number): boolean {
    const node = this.#items.top();
    if (this.#items.version !== ticket) return false;
    if (!this.#items.replaceTop(ticket, this.#items.below(node))) return false;
    this.#release(node, false);
    return true;
  }

  /** A node's life goes up before it is reused, which a reader then sees. */
  snapshot(): Raw[] {
    const links = this.#links;
    for (;;) {
      const items: Raw[] = [];
      let node = this.#items.top();
      let life = links[node * LINK + LIFE]!;
      if (!this.#items.holds(this.#items.version)) continue;
      while (node !== 0) {
        items.push(keep(this.#cells.read(node)));
        const below = this.#items.below(node);
        const lifeBelow = links[node * LINK + LIFE_BELOW]!;
        if (Atomics.or(links, node * LINK + LIFE, 0) !== life) break;
        node = below;
        life = lifeBelow;
      }
      if (node === 0) return items;
    }
  }

  size(): number {
    return this.#items.size();
  }

  isFull(): boolean {
    return this.size() === this.#capacity;
  }

  close(): void {
    this.#items.close();
  }

  isClosed(): boolean {
    return this.#items.isClosed();
  }

  /** No thread ever waits for another, so there is nothing to repair. */
  recover(): void {}

  #take(node: number, withChain: boolean): Raw | undefined {
    if (node === 0) return undefined;
    const raw = this.#cells.read(node);
    this.#release(node, withChain);
    return raw;
  }

  #release(first: number, withChain: boolean): void {
    let last = first;
    for (;; last = this.#items.below(last)) {
      Atomics.add(this.#links, last * LINK + LIFE, 1);
      if (!withChain || this.#items.below(last) === 0) break;
    }
    this.#free.push(first, last, Infinity);
  }
}
