/** Objects near the top are found by a scan, which is faster than hashing. */
const SCANNED = 8;

/** A stack of objects that can say in constant time whether it has one. */
export class IdleSet<T> {
  readonly #stack: T[] = [];
  /** The objects at the bottom of the stack. */
  readonly #hashed = new Set<T>();
  #hashedCount = 0;

  get size(): number {
    return this.#stack.length;
  }

  has(object: T): boolean {
    const stack = this.#stack;
    for (let i = this.#hashedCount; i < stack.length; i++) {
      if (stack[i] === object) return true;
    }
    return this.#hashedCount > 0 && this.#hashed.has(object);
  }

  push(object: T): void {
    if (this.#stack.push(object) - this.#hashedCount > SCANNED) {
      this.#hashed.add(this.#stack[this.#hashedCount++]!);
    }
  }

  pop(): T | undefined {
    const object = this.#stack.pop();
    if (this.#stack.length < this.#hashedCount) {
      this.#hashed.delete(object!);
      this.#hashedCount--;
    }
    return object;
  }

  takeAll(): T[] {
    this.#hashed.clear();
    this.#hashedCount = 0;
    return this.#stack.splice(0);
  }
}
