import { Deque } from "../internal/_deque.ts";

/** Objects near the top are found by a scan, which is faster than hashing. */
const SCANNED = 8;
/** V8 refuses a `Set` of more than 2²⁴, and fewer once some were deleted. */
const SET_BITS = 22;

/** A stack of objects that can say in constant time whether it has one. */
export class IdleSet<T> {
  readonly #top: T[] = [];
  readonly #bottom = new Deque<T>();
  /** The objects in `#bottom`, by their index there. */
  #hashed: Set<T>[] = [];

  get size(): number {
    return this.#top.length + this.#bottom.size;
  }

  has(object: T): boolean {
    const top = this.#top;
    for (let i = 0; i < top.length; i++) if (top[i] === object) return true;
    return this.#bottom.size > 0 && this.#isHashed(object);
  }

  push(object: T): void {
    // To read `length` again instead would halve the speed of a pool on Bun.
    const length = this.#top.push(object);
    if (length > SCANNED) this.#sink(this.#top.shift()!);
  }

  pop(): T | undefined {
    return this.#top.pop() ?? this.#raise();
  }

  takeAll(): Iterable<T> {
    const all = this.#bottom.split(Infinity);
    for (const object of this.#top.splice(0)) all.push(object);
    this.#hashed = [];
    return all;
  }

  #isHashed(object: T): boolean {
    return this.#hashed.some((set) => set.has(object));
  }

  #sink(object: T): void {
    const index = this.#bottom.size >> SET_BITS;
    this.#hashed[index] ??= new Set();
    this.#hashed[index].add(object);
    this.#bottom.push(object);
  }

  #raise(): T | undefined {
    const object = this.#bottom.takeLast();
    if (object !== undefined) {
      this.#hashed[this.#bottom.size >> SET_BITS]!.delete(object);
    }
    return object;
  }
}
