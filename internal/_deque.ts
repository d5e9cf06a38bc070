// A ring of references for one thread. It doubles and halves with its items.
//
//        head
//         ▼
//   [ · | a | b | c | · ]
//
// A long ring lies in several pages, as V8 makes a long array slow, and then
// refuses it.
//
// Invariant: the slots outside the items hold 0, so that nothing that has left
// is kept alive. Unlike `undefined`, 0 lets an array of numbers stay unboxed.

import { checkCopy, MAX_ARRAY } from "./_check.ts";

const FIRST_SLOTS = 16;
const PAGE_BITS = 16;
const PAGE = 1 << PAGE_BITS;

export class Deque<T> {
  size = 0;
  #pages: (T | 0)[][] = [];
  /** The first page, which saves a short ring the look-up. */
  #front: (T | 0)[] = [];
  /** The number of slots, a power of two, less 1. */
  #mask = -1;
  #head = 0;

  push(value: T): void {
    const { size } = this;
    const mask = this.#mask;
    if (size > mask || mask >= PAGE) return this.#pushSlowly(value);
    this.#front[(this.#head + size) & mask] = value;
    this.size = size + 1;
  }

  /** Takes from the front and adds at the back. Only when it has an item. */
  rotate(value: T): T {
    const head = this.#head;
    const mask = this.#mask;
    if (mask >= PAGE) return this.#rotatePages(value);
    const front = this.#front;
    const oldest = front[head] as T;
    front[head] = 0;
    front[(head + this.size) & mask] = value;
    this.#head = (head + 1) & mask;
    return oldest;
  }

  takeFirst(): T | undefined {
    if (this.size === 0) return undefined;
    const head = this.#head;
    const mask = this.#mask;
    this.#head = (head + 1) & mask;
    if (mask >= PAGE) return this.#take(head);
    const front = this.#front;
    const value = front[head] as T;
    front[head] = 0;
    this.size--;
    return value;
  }

  takeLast(): T | undefined {
    if (this.size === 0) return undefined;
    return this.#take((this.#head + this.size - 1) & this.#mask);
  }

  takeMany(max: number): T[] {
    const items: T[] = [];
    for (let n = Math.min(max, this.size, MAX_ARRAY); n > 0; n--) {
      items.push(this.takeFirst()!);
    }
    return items;
  }

  /** Moves the first `count` items, however many, into a deque of their own. */
  split(count: number): Deque<T> {
    const front = new Deque<T>();
    while (front.size < count && this.size > 0) front.push(this.takeFirst()!);
    return front;
  }

  at(index: number): T | undefined {
    if (index < 0 || index >= this.size) return undefined;
    const slot = (this.#head + index) & this.#mask;
    return this.#page(slot)[slot & (PAGE - 1)] as T;
  }

  toArray(): T[] {
    checkCopy(this.size);
    const items: T[] = [];
    while (items.length < this.size) items.push(this.at(items.length)!);
    return items;
  }

  clear(): void {
    this.size = 0;
    this.#resize(0);
  }

  *[Symbol.iterator](): IterableIterator<T> {
    for (let index = 0; index < this.size; index++) yield this.at(index)!;
  }

  #rotatePages(value: T): T {
    const oldest = this.takeFirst()!;
    this.push(value);
    return oldest;
  }

  #page(slot: number): (T | 0)[] {
    return slot < PAGE ? this.#front : this.#pages[slot >> PAGE_BITS]!;
  }

  #pushSlowly(value: T): void {
    if (this.size > this.#mask) {
      this.#resize(Math.max(FIRST_SLOTS, 2 * this.size));
    }
    const slot = (this.#head + this.size) & this.#mask;
    this.size++;
    this.#page(slot)[slot & (PAGE - 1)] = value;
  }

  #take(slot: number): T {
    const page = this.#page(slot);
    const value = page[slot & (PAGE - 1)] as T;
    page[slot & (PAGE - 1)] = 0;
    const mask = this.#mask;
    this.size--;
    const isMostlyEmpty = this.size < mask >> 2;
    if (isMostlyEmpty && mask >= PAGE) this.#resize((mask + 1) >> 1);
    return value;
  }

  #resize(length: number): void {
    const pages: (T | 0)[][] = [];
    for (let start = 0; start < length; start += PAGE) {
      const page = new Array<T | 0>(Math.min(length, PAGE)).fill(0);
      const count = Math.min(page.length, this.size - start);
      for (let i = 0; i < count; i++) page[i] = this.at(start + i)!;
      pages.push(page);
    }
    this.#pages = pages;
    this.#front = pages[0] ?? [];
    this.#mask = length - 1;
    this.#head = 0;
  }
}
