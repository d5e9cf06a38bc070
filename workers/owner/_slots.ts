// The tasks in flight, by the slots of their ids. It is an array, as a `Map` that
// gains and loses a key for each call makes a tenth of a tiny task's cost.

import { idAfter, slotOf, SLOTS } from "../protocol/mod.ts";

export class Slots<T extends { readonly id: number }> {
  readonly #items = new Array<T | undefined>(SLOTS).fill(undefined);
  #size = 0;
  #lastId = 0;

  get size(): number {
    return this.#size;
  }

  get isFull(): boolean {
    return this.#size === SLOTS;
  }

  /** An id whose slot is free. It stays the same until an item is added. */
  nextId(): number {
    let id = idAfter(this.#lastId);
    while (this.#items[slotOf(id)] !== undefined) id = idAfter(id);
    return id;
  }

  get(id: number): T | undefined {
    return this.#items[slotOf(id)];
  }

  add(item: T): void {
    this.#items[slotOf(item.id)] = item;
    this.#lastId = item.id;
    this.#size++;
  }

  remove(item: T): void {
    this.#items[slotOf(item.id)] = undefined;
    this.#size--;
  }

  /** In the order in which they were added, but for those that the ids have lapped. */
  toArray(): T[] {
    const items: T[] = [];
    for (let age = SLOTS - 1; items.length < this.#size; age--) {
      const item = this.#items[slotOf(this.#lastId - age)];
      if (item !== undefined) items.push(item);
    }
    return items;
  }
}
