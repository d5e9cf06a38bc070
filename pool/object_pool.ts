import { callEach } from "../internal/_call_each.ts";
import {
  capacityOf,
  checkCallback,
  checkFlag,
  checkFunction,
  checkObject,
} from "../internal/_check.ts";
import {
  disposeKey,
  makeDisposable,
  type MaybeDisposable,
} from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { isPromise } from "../internal/_is_promise.ts";
import { report } from "../internal/_report.ts";
import { IdleSet } from "./_idle_set.ts";

/** The options of an {@linkcode ObjectPool}. */
export interface ObjectPoolOptions<T> {
  /** The most idle objects that it keeps: an integer from 1 to 250,000,000. */
  capacity: number;
  /** Makes a new object. */
  create: () => T;
  /**
   * Readies a released object for its next use. If it returns false or throws,
   * the object is destroyed. If it returns a promise, the object is not lent
   * until that settles, and is destroyed on false or a rejection.
   */
  reset?: ((object: T) => unknown) | undefined;
  /** Called with each object that the pool drops. */
  destroy?: ((object: T) => void) | undefined;
  /** Whether to create `capacity` objects at once. */
  prefill?: boolean | undefined;
}

/** An object on loan from a pool. Disposing of it, once or more, returns it. */
export interface Lease<T> extends MaybeDisposable {
  /** The object. */
  readonly value: T;
}

function checkPoolable(action: string, name: string, value: unknown): void {
  if (typeof value !== "function") checkObject(action, name, value);
}

function fail(error: unknown): false {
  report("an ObjectPool", error);
  return false;
}

/**
 * Reuses objects that are dear to make, in one thread. It never waits, and so lends
 * any number. To limit that number, or to create asynchronously, take a
 * `ResourcePool`.
 *
 * - An idle object is handed out once, and `destroy` gets an object once:
 *   releasing either again throws.
 * - The object released last is reused first, while it is warm in the cache.
 * - A callback may throw, or call back into the pool.
 * - `Symbol.dispose` destroys the idle objects, and each that is released later.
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
export class ObjectPool<T extends object> {
  /** The most idle objects that it keeps. */
  readonly capacity: number;
  readonly #idle = new IdleSet<T>();
  readonly #create: () => T;
  readonly #reset: ((object: T) => unknown) | undefined;
  readonly #destroy: ((object: T) => void) | undefined;
  /** The capacity, or 0 once disposed. */
  #limit: number;
  /** The objects whose `reset` has not settled. Each has its room reserved. */
  readonly #resetting = new Set<T>();
  /** Made on demand, so that a pool which destroys nothing need not look. */
  #destroyed: WeakSet<T> | undefined = undefined;

  /**
   * Creates a pool.
   *
   * @param options Its capacity, and how to make, reset and destroy an object.
   */
  constructor(options: ObjectPoolOptions<T>) {
    const action = "create ObjectPool";
    this.capacity = capacityOf("ObjectPool", options);
    this.#limit = this.capacity;
    const { create, reset, destroy, prefill = false } = options;
    checkFunction(action, "create", create);
    checkFlag(action, "prefill", prefill);
    this.#create = create;
    this.#reset = checkCallback(action, "reset", reset);
    this.#destroy = checkCallback(action, "destroy", destroy);
    showInConsole<ObjectPool<T>>(this, "size", "capacity");
    makeDisposable(ObjectPool.prototype, ObjectPool.#dispose);
    if (prefill) this.#prefill();
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "ObjectPool";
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
   * Gives an object back. It throws if the pool has it, or has destroyed it.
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
    if (!this.#hasRoomFor(object)) return this.#drop(object);
    if (this.#reset === undefined) return this.#keep(object);
    let verdict: unknown;
    try {
      verdict = this.#reset(object);
    } catch (error) {
      if (this.#stateOf(object) === undefined) this.#drop(object);
      throw error;
    }
    // Again, as `reset` may have called back into the pool.
    const hasRoom = this.#hasRoomFor(object);
    if (verdict !== object && isPromise(verdict)) {
      return this.#keepAfter(verdict, object);
    }
    return hasRoom && verdict !== false
      ? this.#keep(object)
      : this.#drop(object);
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
      [disposeKey()]: (): void => {
        if (!isHeld) return;
        isHeld = false;
        this.release(value);
      },
    } as unknown as Lease<T>;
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
    callEach(this.#idle.takeAll(), (object) => this.#drop(object));
  }

  static #dispose(this: ObjectPool<object>): void {
    this.#limit = 0;
    this.clear();
  }

  #make(): T {
    const object = this.#create();
    checkPoolable("acquire", "the result of create", object);
    // `create` may recycle what `destroy` was given.
    this.#destroyed?.delete(object);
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

  /** `undefined` for an object that the pool does not know, as it is lent. */
  #stateOf(object: T): string | undefined {
    if (this.#idle.has(object)) return "already idle in the pool";
    if (this.#destroyed?.has(object)) return "already destroyed";
    const isResetting = this.#resetting.size > 0 && this.#resetting.has(object);
    return isResetting ? "already being reset" : undefined;
  }

  #hasRoomFor(object: T): boolean {
    const state = this.#stateOf(object);
    if (state) throw new Error(`Cannot release: the object is ${state}`);
    return this.#idle.size + this.#resetting.size < this.#limit;
  }

  #keep(object: T): true {
    this.#idle.push(object);
    return true;
  }

  #keepAfter(reset: PromiseLike<unknown>, object: T): true {
    this.#resetting.add(object);
    Promise.resolve(reset).catch(fail).then((verdict) => {
      this.#resetting.delete(object);
      if (verdict !== false && this.#hasRoomFor(object)) this.#keep(object);
      else this.#drop(object);
    }).catch(fail);
    return true;
  }

  #drop(object: T): false {
    if (this.#destroy === undefined) return false;
    this.#destroyed ??= new WeakSet();
    this.#destroyed.add(object);
    this.#destroy(object);
    return false;
  }
}

/**
 * `Symbol.dispose` clears the pool, and destroys whatever is released later.
 *
 * @ignore Or `deno doc` would print the class twice.
 */
export interface ObjectPool<T extends object> extends MaybeDisposable {}
