import { callEach } from "../internal/_call_each.ts";
import {
  capacityOf,
  checkCallback,
  checkInteger,
  checkItem,
  checkSize,
  faultOf,
  mustBe,
} from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { Deque } from "../internal/_deque.ts";

/** The options of a {@linkcode LimitedQueue}. */
export interface LimitedQueueOptions<T> {
  /** The most items that it keeps: an integer from 1 to 250,000,000. */
  capacity: number;
  /**
   * Called with each evicted item, once the call that evicted it has taken
   * effect. If it throws, that call throws, and its effect stands.
   */
  onEvict?: ((item: T) => void) | undefined;
}

/**
 * Keeps the newest items, in one thread. It is a limited stack too.
 *
 * - It holds any value but `undefined`, by reference, and none that has left.
 * - Adding, taking and `at` take constant time. Memory grows with the items.
 *
 * @example Usage
 * ```ts
 * import { LimitedQueue } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const lines = new LimitedQueue<string>({ capacity: 2 });
 * for (const line of ["a", "b", "c"]) lines.enqueue(line);
 * assertEquals([...lines], ["b", "c"]);
 * ```
 *
 * @typeParam T The type of the items.
 */
export class LimitedQueue<T> implements Iterable<T> {
  readonly #items = new Deque<T>();
  readonly #onEvict: ((item: T) => void) | undefined;
  #capacity = 0;
  #evictedCount = 0;

  /**
   * Creates an empty queue.
   *
   * @param options Its capacity, and a callback for evictions.
   */
  constructor(options: LimitedQueueOptions<T>) {
    this.#capacity = capacityOf("LimitedQueue", options);
    const { onEvict } = options;
    this.#onEvict = checkCallback("create LimitedQueue", "onEvict", onEvict);
    showInConsole<LimitedQueue<T>>(this, "size", "capacity");
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "LimitedQueue";
  }

  /** The most items that it keeps. */
  get capacity(): number {
    return this.#capacity;
  }

  /** Setting it below `size` evicts the oldest items. */
  set capacity(capacity: number) {
    this.#capacity = checkSize(
      "resize LimitedQueue",
      "capacity",
      capacity,
    );
    const evicted = this.#items.split(this.size - capacity);
    this.#evictedCount += evicted.size;
    callEach(evicted, this.#onEvict);
  }

  /** The number of items. */
  get size(): number {
    return this.#items.size;
  }

  /** Whether there is no item. */
  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** Whether the next `enqueue` evicts. */
  get isFull(): boolean {
    return this.size === this.#capacity;
  }

  /** The number of items evicted so far. */
  get evictedCount(): number {
    return this.#evictedCount;
  }

  /**
   * Adds an item, and evicts the oldest if the queue is full.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([queue.enqueue(3), queue.enqueue(4)], [undefined, 1]);
   * ```
   *
   * @param value The item.
   * @returns The evicted item, if any.
   */
  enqueue(value: T): T | undefined {
    if (value === undefined) checkItem(value);
    const evicted = this.#add(value);
    if (this.#onEvict !== undefined && evicted !== undefined) {
      this.#onEvict(evicted);
    }
    return evicted;
  }

  /**
   * Adds items in order. If one is `undefined`, it throws and adds none.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals(queue.enqueueMany([3, 4, 5]), [1, 2]);
   * ```
   *
   * @param values The items.
   * @returns The evicted items, oldest first.
   */
  enqueueMany(values: Iterable<T>): T[] {
    if (typeof values?.[Symbol.iterator] !== "function") {
      throw mustBe("enqueue", "values", "iterable", values);
    }
    const items = [...values];
    items.forEach(checkItem);
    const evicted = items.map((item) => this.#add(item))
      .filter((item) => item !== undefined);
    callEach(evicted, this.#onEvict);
    return evicted;
  }

  /**
   * Takes the oldest item.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals(queue.tryDequeue(), 1);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryDequeue(): T | undefined {
    return this.#items.takeFirst();
  }

  /**
   * Takes the newest item, as from a stack.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals(queue.tryPopNewest(), 2);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryPopNewest(): T | undefined {
    return this.#items.takeLast();
  }

  /**
   * Looks at the oldest item.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([queue.tryPeek(), queue.size], [1, 2]);
   * ```
   *
   * @returns The item, or `undefined` when the queue is empty.
   */
  tryPeek(): T | undefined {
    return this.#items.at(0);
  }

  /**
   * Looks at any item.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([queue.at(0), queue.at(-1), queue.at(2)], [1, 2, undefined]);
   * ```
   *
   * @param index An integer: 0 is the oldest, and −1 the newest.
   * @returns The item, or `undefined` when there is none at `index`.
   */
  at(index: number): T | undefined {
    if (!Number.isInteger(index)) {
      const action = "look up an item";
      throw mustBe(action, "index", "an integer", index, faultOf(index));
    }
    return this.#items.at(index < 0 ? index + this.size : index);
  }

  /**
   * Searches for an item, comparing as `Array.prototype.includes` does.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([queue.includes(2), queue.includes(3)], [true, false]);
   * ```
   *
   * @param value The item to look for.
   * @returns Whether it is there.
   */
  includes(value: T): boolean {
    for (let index = 0; index < this.size; index++) {
      const item = this.#items.at(index);
      if (item === value || Object.is(item, value)) return true;
    }
    return false;
  }

  /**
   * Takes items, oldest first, up to 100,000,000 a call.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([queue.drain(), queue.size], [[1, 2], 0]);
   * ```
   *
   * @param max The most items to take.
   * @returns The items.
   */
  drain(max: number = Infinity): T[] {
    checkInteger("drain", "max", max, 0, Infinity);
    return this.#items.takeMany(max);
  }

  /**
   * Discards all items. They do not count as evicted.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * queue.clear();
   * assertEquals([queue.size, queue.evictedCount], [0, 0]);
   * ```
   */
  clear(): void {
    this.#items.clear();
  }

  /**
   * Copies the items without taking them.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals(queue.toArray(), [1, 2]);
   * ```
   *
   * @returns The items, oldest first.
   */
  toArray(): T[] {
    return this.#items.toArray();
  }

  /**
   * Iterates over the items that are there now, without taking them.
   *
   * @example Usage
   * ```ts
   * import { LimitedQueue } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const queue = new LimitedQueue<number>({ capacity: 3 });
   * queue.enqueueMany([1, 2]);
   * assertEquals([...queue], [1, 2]);
   * ```
   *
   * @returns An iterator, oldest first.
   */
  [Symbol.iterator](): IterableIterator<T> {
    return this.toArray().values();
  }

  #add(value: T): T | undefined {
    const items = this.#items;
    if (items.size < this.#capacity) {
      items.push(value);
      return undefined;
    }
    this.#evictedCount++;
    return items.rotate(value);
  }
}
