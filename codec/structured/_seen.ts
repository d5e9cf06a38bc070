/** Up to here, a search is faster than a Set. */
const FEW = 24;

/** Numbers the objects of one message, in the order in which they are met. */
export class Seen {
  count = 0;
  #all: (object | undefined)[] = [];
  #set: Set<object | undefined> | undefined = undefined;
  /** Dearer than the set, so it is filled only when an object comes again. */
  #numbers: Map<object | undefined, number> | undefined = undefined;

  /** The number of an object that was met before, or -1 for a new one. */
  meet(object: object): number {
    const all = this.#all;
    const { count } = this;
    if (count < FEW) {
      for (let i = 0; i < count; i++) if (all[i] === object) return i;
    } else {
      this.#set ??= new Set(all);
      this.#set.add(object);
      const isKnown = this.#set.size === count;
      if (isKnown) return this.#numberOf(object);
    }
    all[count] = object;
    this.count = count + 1;
    return -1;
  }

  /** Forgets all but the first `count`. */
  truncate(count: number): void {
    const all = this.#all;
    if (count < FEW && this.#set) {
      this.#all = all.slice(0, count);
      this.#set = undefined;
      this.#numbers = undefined;
    } else {
      for (let i = count; i < this.count; i++) {
        this.#set?.delete(all[i]);
        this.#numbers?.delete(all[i]);
        all[i] = undefined;
      }
    }
    this.count = count;
  }

  #numberOf(object: object): number {
    this.#numbers ??= new Map();
    const numbers = this.#numbers;
    for (let i = numbers.size; i < this.count; i++) {
      numbers.set(this.#all[i], i);
    }
    return numbers.get(object)!;
  }
}
