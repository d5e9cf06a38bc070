/** Up to here, a search is faster than a Map. */
const FEW = 32;

/** Numbers the objects of one message, in the order in which they are met. */
export class Seen {
  readonly #few: (object | undefined)[] = Array.from({ length: FEW });
  #count = 0;
  #many: Map<object | undefined, number> | undefined = undefined;

  /** The number of an object that was met before, or -1 for a new one. */
  meet(object: object): number {
    const few = this.#few;
    const count = this.#count;
    if (count === FEW) return this.#meetOfMany(object);
    for (let i = 0; i < count; i++) if (few[i] === object) return i;
    few[count] = object;
    this.#count = count + 1;
    return -1;
  }

  clear(): void {
    for (let i = 0; i < this.#count; i++) this.#few[i] = undefined;
    this.#count = 0;
    this.#many = undefined;
  }

  #meetOfMany(object: object): number {
    const many = this.#many ??= new Map(this.#few.map((each, i) => [each, i]));
    const index = many.get(object);
    if (index !== undefined) return index;
    many.set(object, many.size);
    return -1;
  }
}
