// A binary heap from which any item can be removed, in logarithmic time.

/** An item carries its own index, and so is in at most one heap. */
export interface HeapItem {
  heapIndex: number;
}

export class Heap<T extends HeapItem> {
  readonly #items: T[] = [];
  readonly #precedes: (a: T, b: T) => boolean;

  constructor(precedes: (a: T, b: T) => boolean) {
    this.#precedes = precedes;
  }

  get first(): T | undefined {
    return this.#items[0];
  }

  get size(): number {
    return this.#items.length;
  }

  add(item: T): void {
    this.#items.push(item);
    this.#moveUp(item, this.#items.length - 1);
  }

  remove(item: T): void {
    const last = this.#items.pop()!;
    if (last === item) return;
    this.#moveUp(last, item.heapIndex);
    this.#moveDown(last, last.heapIndex);
  }

  /** The items that pass `test`, which must hold for all that precede such an item. */
  leading(test: (item: T) => boolean): T[] {
    const found = this.#items.slice(0, 1).filter(test);
    for (const { heapIndex } of found) {
      const children = this.#items.slice(2 * heapIndex + 1, 2 * heapIndex + 3);
      found.push(...children.filter(test));
    }
    return found;
  }

  #moveUp(item: T, index: number): void {
    while (index > 0) {
      const above = (index - 1) >> 1;
      const parent = this.#items[above]!;
      if (!this.#precedes(item, parent)) break;
      this.#put(parent, index);
      index = above;
    }
    this.#put(item, index);
  }

  #moveDown(item: T, index: number): void {
    const items = this.#items;
    for (
      let below = 2 * index + 1;
      below < items.length;
      below = 2 * index + 1
    ) {
      const hasRight = below + 1 < items.length;
      if (hasRight && this.#precedes(items[below + 1]!, items[below]!)) below++;
      if (!this.#precedes(items[below]!, item)) break;
      this.#put(items[below]!, index);
      index = below;
    }
    this.#put(item, index);
  }

  #put(item: T, index: number): void {
    this.#items[index] = item;
    item.heapIndex = index;
  }
}
