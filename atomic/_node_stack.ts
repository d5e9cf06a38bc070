// Treiber's lock-free stack, of node numbers from 1 up.
//
//   top: [ node | closed : 1 ] ──▶ node ──▶ node ──▶ 0
//
// Invariant: a node's link is written only by the thread that holds the node,
// and stays as it is while the node is in a stack. Every change takes effect at
// the write to `top`, whose version rules out ABA.

import { backOff } from "./_backoff.ts";
import type { Memory } from "./_memory.ts";
import { Register } from "./_register.ts";

/** Words in a link. Several stacks may share one array of links. */
export const LINK = 4;
const BELOW = 0;
const DEPTH = 1;
/** Counts a node's uses, where its holders keep count. */
export const LIFE = 2;
export const LIFE_BELOW = 3;

const CLOSED = 1;

export class NodeStack {
  readonly #top: Register;
  readonly #links: Int32Array;
  #closedBit = 0;

  constructor(memory: Memory, links: Int32Array) {
    this.#links = links;
    this.#top = new Register(memory, 2 * (links.length / LINK) - 1);
  }

  /** Stacks every node, 1 on top. Only before the memory is shared. */
  fill(): void {
    const count = this.#links.length / LINK - 1;
    for (let node = 1; node <= count; node++) {
      this.#links[node * LINK + BELOW] = node < count ? node + 1 : 0;
      this.#links[node * LINK + DEPTH] = count - node + 1;
    }
    this.top();
    this.replaceTop(this.version, 1);
  }

  /** The version that the last `top` saw. */
  get version(): number {
    return this.#top.version;
  }

  /** The top node, or 0. What is read through it counts only if `holds`. */
  top(): number {
    const value = this.#top.read();
    this.#closedBit = value & CLOSED;
    return value >> 1;
  }

  holds(version: number): boolean {
    return this.#top.holds(version);
  }

  replaceTop(version: number, node: number): boolean {
    return this.#top.write(version, (node << 1) | this.#closedBit);
  }

  below(node: number): number {
    return this.#links[node * LINK + BELOW]!;
  }

  size(): number {
    for (;;) {
      const depth = this.#links[this.top() * LINK + DEPTH]!;
      if (this.holds(this.version)) return depth;
    }
  }

  /**
   * Pushes the chain from `first` down to `last`, unless the stack is closed or
   * `limit` deep. Depths are right only where chains are single nodes.
   */
  push(first: number, last: number, limit: number): boolean {
    const links = this.#links;
    for (let losses = 0;; backOff(losses++)) {
      const top = this.top();
      if (this.#closedBit) return false;
      const depth = links[top * LINK + DEPTH]!;
      if (depth >= limit) {
        if (this.holds(this.version)) return false;
        continue;
      }
      links[last * LINK + BELOW] = top;
      links[last * LINK + DEPTH] = depth + 1;
      links[last * LINK + LIFE_BELOW] = links[top * LINK + LIFE]!;
      if (this.replaceTop(this.version, first)) return true;
    }
  }

  /** Takes the top node, or with `all` the whole chain. 0 if there is none. */
  pop(all = false): number {
    for (let losses = 0;; backOff(losses++)) {
      const top = this.top();
      if (top === 0) return 0;
      if (this.replaceTop(this.version, all ? 0 : this.below(top))) return top;
    }
  }

  close(): void {
    for (;;) {
      const value = this.#top.read();
      if (this.#top.write(this.version, value | CLOSED)) return;
    }
  }

  isClosed(): boolean {
    return (this.#top.read() & CLOSED) !== 0;
  }
}
