// A ring of references for one thread. It doubles as needed, up to a limit.
//
//        head
//         ▼
//   [ · | a | b | c | · ]
//
// Invariant: the slots outside the items hold 0, so that nothing that has left
// is kept alive. Unlike `undefined`, 0 lets an array of numbers stay unboxed.

const FIRST_SLOTS = 16;
/** Larger storage is given back when the last item leaves. */
const KEPT_SLOTS = 1 << 16;

export class Deque<T> {
  size = 0;
  #slots: (T | 0)[] = [];
  #head = 0;
  /** Rotations less the head, so that `rotate` need only move the head. */
  #offset = 0;

  get rotations(): number {
    return this.#offset + this.#head;
  }

  /** Adds at the back. The caller keeps the size within `limit`. */
  push(value: T, limit: number): void {
    if (this.size === this.#slots.length) {
      this.resize(Math.min(limit, Math.max(FIRST_SLOTS, 2 * this.size)));
    }
    this.#slots[this.#slot(this.size++)] = value;
  }

  /** Adds at the back and takes from the front. Only when at the limit. */
  rotate(value: T): T {
    const slots = this.#slots;
    const head = this.#head;
    const oldest = slots[head] as T;
    slots[head] = value;
    if ((this.#head = head + 1) === slots.length) this.#moveHead(0);
    return oldest;
  }

  takeFirst(): T | undefined {
    if (this.size === 0) return undefined;
    const head = this.#head;
    this.#moveHead(this.#slot(1));
    return this.#take(head);
  }

  takeLast(): T | undefined {
    return this.size === 0 ? undefined : this.#take(this.#slot(this.size - 1));
  }

  takeMany(max: number): T[] {
    const items: T[] = [];
    while (items.length < max && this.size > 0) items.push(this.takeFirst()!);
    return items;
  }

  at(index: number): T | undefined {
    const isInside = index >= 0 && index < this.size;
    return isInside ? this.#slots[this.#slot(index)] as T : undefined;
  }

  toArray(): T[] {
    return Array.from({ length: this.size }, (_, index) => this.at(index)!);
  }

  clear(): void {
    this.size = 0;
    this.resize(0);
  }

  resize(length: number): void {
    const slots = new Array<T | 0>(length).fill(0);
    for (let i = 0; i < this.size; i++) slots[i] = this.at(i)!;
    this.#slots = slots;
    this.#moveHead(0);
  }

  /** Gives up the storage beyond `limit`, as `rotate` needs. */
  shrinkTo(limit: number): void {
    if (this.#slots.length > limit) this.resize(limit);
  }

  #moveHead(slot: number): void {
    this.#offset += this.#head - slot;
    this.#head = slot;
  }

  #slot(index: number): number {
    const slot = this.#head + index;
    return slot < this.#slots.length ? slot : slot - this.#slots.length;
  }

  #take(slot: number): T {
    const value = this.#slots[slot] as T;
    this.#slots[slot] = 0;
    if (--this.size === 0 && this.#slots.length > KEPT_SLOTS) this.clear();
    return value;
  }
}
