// Treiber's lock-free stack, as a list of free nodes numbered from 1 up. A chain
// of any length goes or comes back in one swap.
//
//   top ──▶ 7 ──▶ 8 ──▶ 2 ──▶ 9 ──▶ 10 ──▶ … ──▶ count ──▶ 0
//
// Zeroed memory means 1 ──▶ 2 ──▶ … ──▶ count. Nodes come back on top, so only
// as many are ever touched as were once out together.
//
// Invariant: a node's link is written only by the thread that holds the node.
// `take`, `give` and `close` take effect at their write to `top`.

import { backOff } from "./_backoff.ts";
import type { Memory } from "./_memory.ts";
import { Register } from "./_register.ts";

/** A bit of `top`, above every node. */
const CLOSED = 0x4000_0000;

/** A node is stored XOR 1, so that zeroed memory means node 1. */
function nodeAt(top: number): number {
  return (top & ~CLOSED) ^ 1;
}

export class ChainList {
  readonly count: number;
  /** The end of the chain that `take` gave last. */
  last = 0;
  readonly top: Register;
  readonly #links: Int32Array;

  constructor(memory: Memory, count: number) {
    this.count = count;
    this.top = new Register(memory);
    // Not growable, which would cost mappings. Untouched pages cost no memory.
    this.#links = memory.words(count + 1);
  }

  /** The first node of a chain of `length`, or 0 if there are too few or it is closed. */
  take(length: number = 1): number {
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.top.read();
      if (top & CLOSED) return 0;
      const first = nodeAt(top);
      let last = first;
      for (let left = length - 1; left > 0 && last !== 0; left--) {
        const run = this.neighboursAfter(last, left - 1);
        last = this.next(last + run);
        left -= run;
      }
      if (last === 0) {
        // A rival may have taken nodes during the walk, so that it ended too soon.
        if (this.top.missed() === 0) return 0;
      } else if (this.top.write(this.next(last) ^ 1)) {
        this.last = last;
        return first;
      }
    }
  }

  give(first: number, last: number = first): void {
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.top.read();
      this.link(last, nodeAt(top));
      if (this.top.write((first ^ 1) | (top & CLOSED))) return;
    }
  }

  /** From now on, nodes only come back. */
  close(): void {
    while (!this.top.write(this.top.read() | CLOSED)) continue;
  }

  isClosed(): boolean {
    return (this.top.read() & CLOSED) !== 0;
  }

  /** Of a node that others hold, this is some node or 0, and maybe stale. */
  next(node: number): number {
    return this.#links[node]! ^ this.#usualNext(node);
  }

  /** How many nodes follow `node` in order of number, up to `most`. */
  neighboursAfter(node: number, most: number): number {
    const links = this.#links;
    const end = Math.min(node + most, this.count);
    let at = node;
    while (at < end && links[at] === 0) at++;
    return at - node;
  }

  /** Only for the holder of `node`. */
  link(node: number, next: number): void {
    this.#links[node] = next ^ this.#usualNext(node);
  }

  protected first(): number {
    return nodeAt(this.top.read());
  }

  /** A link is stored XOR this, so that zeroed memory means the next in number. */
  #usualNext(node: number): number {
    return node === this.count ? 0 : node + 1;
  }
}
