import type { Memory } from "./_memory.ts";
import { LINK, NodeStack } from "./_node_stack.ts";

/** Lends the numbers from 1 to `count`: the last one returned goes out first. */
export class FreeList {
  readonly #stack: NodeStack;

  constructor(memory: Memory, count: number) {
    this.#stack = new NodeStack(memory, memory.words(LINK * (count + 1)));
    if (memory.isNew) this.#stack.fill();
  }

  size(): number {
    return this.#stack.size();
  }

  /** 0 if there is none. */
  take(): number {
    return this.#stack.pop();
  }

  give(node: number): void {
    this.#stack.push(node, node, Infinity);
  }
}
