// Treiber's lock-free stack, as a list of free nodes numbered from 1 up. A chain
// of any length comes back in one swap.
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
  protected readonly top: Register;
  readonly #links: Int32Array;

  constructor(memory: Memory, count: number) {
    this.count = count;
    this.top = new Register(memory);
    this.#links = memory.words(count + 1);
  }

  /** A node, or 0 if there is none or the list is closed. */
  take(): number {
    for (let losses = 0;; losses = backOff(losses)) {
      const top = this.top.read();
      const node = nodeAt(top);
      if (top & CLOSED || node === 0) return 0;
      if (this.top.write(this.next(node) ^ 1)) return node;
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
