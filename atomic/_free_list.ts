import { ChainList } from "./_chain_list.ts";
import type { Memory } from "./_memory.ts";

/** A list of single nodes that knows its size: each notes its height. */
export class FreeList extends ChainList {
  /** Less the height that the node starts at, so that zero is right. */
  readonly #heights: Int32Array;

  constructor(memory: Memory, count: number) {
    super(memory, count);
    this.#heights = memory.words(count + 1);
  }

  size(): number {
    for (;;) {
      const size = this.#heightOf(this.first());
      if (this.top.missed() === 0) return size;
    }
  }

  override link(node: number, next: number): void {
    super.link(node, next);
    this.#heights[node] = this.#heightOf(next) + node - this.count;
  }

  #heightOf(node: number): number {
    return node === 0 ? 0 : this.#heights[node]! + this.count + 1 - node;
  }
}
