import { callEach } from "../internal/_call_each.ts";
import { checkCallback, checkFunction, mustBe } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { capacityOf } from "../atomic/_memory.ts";
import { IdleSet } from "./_idle_set.ts";

/** The options of an {@linkcode ObjectPool}. */
export interface ObjectPoolOptions<T> {
  /** The most idle objects that it keeps: an integer from 1 to 250,000,000. */
  capacity: number;
  /** Makes a new object. */
  create: () => T;
  /**
   * Readies a released object for its next use. If it returns false or throws,
   * the object is destroyed.
   */
  reset?: ((object: T) => unknown) | undefined;
  /** Called with each object that the pool drops. */
  destroy?: ((object: T) => void) | undefined;
  /** Whether to create `capacity` objects at once. */
  prefill?: boolean | undefined;
}

/** An object on loan from a pool. Disposing of it, once or more, returns it. */
export interface Lease<T> extends Disposable {
  /** The object. */
  readonly value: T;
}

function checkPoolable(action: string, name: string, value: unknown): void {
  if (
    typeof value === "object" ? value === null : typeof value !== "function"
  ) {
    throw new TypeError(mustBe(action, name, "an object", value));
  }
}

/**
 * Reuses objects that are dear to make, in one thread.
 *
 * - An idle object is handed out once: releasing it again throws.
 * - The object released last is reused first, while it is warm in the cache.
 * - A callback may throw, or call back into the pool.
 *
 * @example Usage
 * ```ts
 * import { ObjectPool } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const pool = new ObjectPool({ capacity: 8, create: () => new Uint8Array(64) });
 * {
 *   using buffer = pool.lease();
 *   buffer.value.fill(1);
 * }
 * assertEquals(pool.size, 1);
 * ```
 *
 * @typeParam T The type of the objects.
 */
export class ObjectPool<T extends object> implements Disposable {
  /** The most idle objects that it keeps. */
  readonly capacity: number;
  readonly #idle = new IdleSet<T>();
  readonly #create: () => T;
  readonly #reset: ((object: T) => unknown) | undefined;
  readonly #destroy: ((object: T) => void) | undefined;
  /** The capacity, or 0 once disposed. */
  #limit: number;

  /**
   * Creates a pool.
   *
   * @param options Its capacity, and how to make, reset and destroy an object.
   */
  constructor(options: ObjectPoolOptions<T>) {
    const action = "create ObjectPool";
    this.#limit = this.capacity = capacityOf("ObjectPool", options);
    const { create, reset, destroy, prefill = false } = options;
    checkFunction(action, "create", create);
    if (typeof prefill !== "boolean") {
      throw new TypeError(mustBe(action, "prefill", "a boolean", prefill));
    }
    this.#create = create;
    this.#reset = checkCallback(action, "reset", reset);
    this.#destroy = checkCallback(action, "destroy", destroy);
    showInConsole<ObjectPool<T>>(this, "size", "capacity");
    if (prefill) this.#prefill();
  }

  /** The number of idle objects. */
  get size(): number {
    return this.#idle.size;
  }

  /**
   * Takes an idle object, or creates one.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * assertEquals(pool.acquire(), []);
   * ```
   *
   * @returns The object.
   */
  acquire(): T {
    return this.#idle.pop() ?? this.#make();
  }

  /**
   * Takes an idle object, and never creates one. With `prefill`, that makes
   * `capacity` a hard cap.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * assertEquals(pool.tryAcquire(), undefined);
   * ```
   *
   * @returns The object, or `undefined` when none is idle.
   */
  tryAcquire(): T | undefined {
    return this.#idle.pop();
  }

  /**
   * Gives an object back. It throws if the object is already idle.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * assertEquals([pool.release(pool.acquire()), pool.size], [true, 1]);
   * ```
   *
   * @param object The object, which the caller must not use again.
   * @returns False if it was destroyed, as the pool is full or `reset` refused.
   */
  release(object: T): boolean {
    checkPoolable("release", "the argument", object);
    if (this.#hasRoomFor(object) && this.#makeReady(object)) {
      this.#idle.push(object);
      return true;
    }
    this.#destroy?.(object);
    return false;
  }

  /**
   * Acquires an object until the end of a `using` block.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * using list = pool.lease();
   * assertEquals(list.value, []);
   * ```
   *
   * @returns The object, as `value`.
   */
  lease(): Lease<T> {
    const value = this.acquire();
    let isHeld = true;
    return {
      value,
      [Symbol.dispose]: (): void => {
        if (!isHeld) return;
        isHeld = false;
        this.release(value);
      },
    };
  }

  /**
   * Destroys the idle objects.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * pool.release(pool.acquire());
   * pool.clear();
   * assertEquals(pool.size, 0);
   * ```
   */
  clear(): void {
    callEach(this.#idle.takeAll(), this.#destroy);
  }

  /**
   * Destroys the idle objects, and from now on each one that is released.
   *
   * @example Usage
   * ```ts
   * import { ObjectPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new ObjectPool({ capacity: 4, create: (): number[] => [] });
   * pool[Symbol.dispose]();
   * assertEquals(pool.release(pool.acquire()), false);
   * ```
   */
  [Symbol.dispose](): void {
    this.#limit = 0;
    this.clear();
  }

  #make(): T {
    const object = this.#create();
    checkPoolable("acquire", "the result of create", object);
    return object;
  }

  #prefill(): void {
    try {
      while (this.size < this.capacity) this.#idle.push(this.#make());
    } catch (error) {
      this.clear();
      throw error;
    }
  }

  #hasRoomFor(object: T): boolean {
    if (this.#idle.has(object)) {
      throw new Error("Cannot release: the object is already idle in the pool");
    }
    return this.#idle.size < this.#limit;
  }

  #makeReady(object: T): boolean {
    if (this.#reset === undefined) return true;
    try {
      if (this.#reset(object) === false) return false;
    } catch (error) {
      if (!this.#idle.has(object)) this.#destroy?.(object);
      throw error;
    }
    // Again, as `reset` may have called back into the pool.
    return this.#hasRoomFor(object);
  }
}
