// The free blocks are a lock-free stack of nodes; block `id` is node `id + 1`.
//
//   free ──▶ 2 ──▶ 5 ──▶ 0        held: [ 1 | 0 | 1 | 1 | 0 ]
//
// Invariant: a block that is held is not in the stack. An acquire takes effect
// at the pop and a release at the push, which only the one thread may do that
// cleared the block's flag. A close sets a bit in the top of the stack, which fails
// every later pop.

import { capacityOf, checkInteger, checkSize } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { CACHE_LINE, MAX_BYTES, Memory, reopen } from "../atomic/_memory.ts";
import { newPadded } from "../atomic/_buffers.ts";
import { FreeList } from "../atomic/_free_list.ts";
import type { SharedStructure } from "../internal/structures.ts";
import type {
  Handle,
  SyncWaitOptions,
  WaitOptions,
} from "../internal/types.ts";
import { attemptOrWait } from "../wait/_call.ts";
import { ClosableLine } from "../wait/_closable_line.ts";
import { isThreadStopped } from "../wait/_stopped.ts";
import { checkSyncWait } from "../wait/_sync.ts";

/** The options of a {@linkcode SharedPool}. */
export interface SharedPoolOptions {
  /** The number of blocks. */
  capacity: number;
  /** The size of each block. All together may take up to 2 GiB. */
  blockBytes: number;
}

/**
 * Blocks of shared memory, for handing large payloads on with no copy. A
 * block's id travels through any queue as an `int32`.
 *
 * - A block has one holder at a time. Any thread may release it.
 * - Lock-free. A thread that dies costs only the blocks that it held.
 * - A block keeps its bytes from one holder to the next.
 *
 * @example Usage
 * ```ts
 * import { SharedPool } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const frames = new SharedPool({ capacity: 4, blockBytes: 1 << 20 });
 * const id = await frames.acquire();
 * frames.bytes(id).fill(255);
 * frames.release(id);
 * assertEquals(frames.size, 4);
 * ```
 */
export class SharedPool implements SharedStructure {
  /** The number of blocks. */
  readonly capacity: number;
  /** The size of each block. */
  readonly blockBytes: number;
  readonly #memory: Memory;
  readonly #blocks: Uint8Array;
  readonly #stride: number;
  readonly #held: Int32Array;
  readonly #free: FreeList;
  readonly #released: ClosableLine;
  readonly #views: Uint8Array[] = [];
  readonly #attempt = (): number | undefined => {
    const id = this.#take();
    if (id !== undefined || !this.isClosed) return id;
    throw this.#released.closedError("acquire: the pool is closed");
  };

  /**
   * Creates a pool of zeroed blocks, all free.
   *
   * @param options The number of blocks and their size.
   */
  constructor(options: SharedPoolOptions) {
    const capacity = capacityOf("SharedPool", options);
    const { blockBytes } = options;
    checkSize("create SharedPool", "blockBytes", blockBytes, MAX_BYTES);
    const memory = new Memory(options, {
      structure: "SharedPool",
      instead: "ObjectPool",
      settings: { capacity, blockBytes },
    });
    this.capacity = capacity;
    this.blockBytes = blockBytes;
    this.#memory = memory;
    // Any typed array can lie over a block, and no two share a cache line.
    this.#stride = 4 * CACHE_LINE * Math.ceil(blockBytes / (4 * CACHE_LINE));
    const bytes = capacity * this.#stride;
    // Padded, as the user's loops run over it.
    this.#blocks = new Uint8Array(
      memory.sparseBuffer(bytes, newPadded),
      0,
      bytes,
    );
    this.#held = memory.words(capacity);
    this.#free = new FreeList(memory, capacity);
    this.#released = new ClosableLine(memory);
    showInConsole<SharedPool>(this, "size", "capacity", "blockBytes");
  }

  /**
   * Opens a pool that another thread created.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * assertEquals(SharedPool.attach(pool.handle).size, 1);
   * ```
   *
   * @param handle The pool's `handle`.
   * @returns Another object for the same pool.
   */
  static attach(handle: Handle): SharedPool {
    return new SharedPool(reopen("SharedPool", handle));
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "SharedPool";
  }

  get handle(): Handle {
    return this.#memory.handle;
  }

  /** The number of free blocks. Other threads may have changed it since. */
  get size(): number {
    return this.#free.size();
  }

  /** Whether any thread has called `close`. */
  get isClosed(): boolean {
    return this.#free.isClosed();
  }

  /**
   * Takes a free block, if this object's waiting calls leave one.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * assertEquals([pool.tryAcquire(), pool.tryAcquire()], [0, undefined]);
   * ```
   *
   * @returns Its id, from 0 up, or `undefined` when none is free or the pool is closed.
   */
  tryAcquire(): number | undefined {
    return this.#released.makeWay() ? this.#take() : undefined;
  }

  /**
   * Waits for a free block, and takes it.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * assertEquals(await pool.acquire({ timeout: 1000 }), 0);
   * ```
   *
   * @param options A signal and a timeout. A wait that fails takes no block.
   * @returns The block's id.
   */
  acquire(options?: WaitOptions): Promise<number> {
    const line = this.#released;
    return attemptOrWait(
      { line, role: "takes", attempt: this.#attempt },
      options,
    );
  }

  /**
   * Blocks the thread until a block is free, and takes it.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * assertEquals(pool.acquireSync(), 0);
   * ```
   *
   * @param options A timeout.
   * @returns The block's id.
   */
  acquireSync(options?: SyncWaitOptions): number {
    const timeout = checkSyncWait("acquireSync", "acquire", options);
    return this.#released.block(this.#attempt, timeout);
  }

  /**
   * Gives access to a block. Use it only while you hold the block.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * assertEquals(pool.bytes(pool.acquireSync()).length, 64);
   * ```
   *
   * @param id The block's id.
   * @returns A view of its shared memory, aligned for any typed array.
   */
  bytes(id: number): Uint8Array {
    checkInteger("open a block", "id", id, 0, this.capacity - 1);
    this.#views[id] ??= this.#newView(id);
    return this.#views[id];
  }

  /**
   * Gives a block back, from any thread. It throws if the block is free.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * pool.release(pool.acquireSync());
   * assertEquals(pool.size, 1);
   * ```
   *
   * @param id The block's id.
   */
  release(id: number): void {
    checkInteger("release a block", "id", id, 0, this.capacity - 1);
    if (Atomics.exchange(this.#held, id, 0) === 0) {
      throw new Error(`Cannot release block ${id}: it is already free`);
    }
    this.#free.give(id + 1);
    this.#released.events.notify();
  }

  /**
   * Makes waiting and later acquires fail with a `QueueClosedError`, in every thread.
   * `bytes` and `release` go on working. Only the first call counts.
   *
   * @example Usage
   * ```ts
   * import { QueueClosedError, SharedPool } from "@sluice/queues";
   * import { assertRejects } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * pool.close("the sink has crashed");
   * await assertRejects(() => pool.acquire(), QueueClosedError);
   * ```
   *
   * @param reason The `cause` of those errors. Other threads get it as text.
   */
  close(reason?: unknown): void {
    this.#released.close(reason, () => this.#free.close());
  }

  /**
   * Wakes waiters that a terminated thread failed to wake. The blocks that it
   * held stay held, until someone who knows their ids releases them.
   *
   * @example Usage
   * ```ts
   * import { SharedPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const pool = new SharedPool({ capacity: 1, blockBytes: 64 });
   * pool.recover();
   * assertEquals(pool.size, 1);
   * ```
   */
  recover(): void {
    this.#released.events.notifyAll();
  }

  #newView(id: number): Uint8Array {
    const at = id * this.#stride;
    this.#memory.pressure.add(this.blockBytes);
    return this.#blocks.subarray(at, at + this.blockBytes);
  }

  #take(): number | undefined {
    const node = isThreadStopped() ? 0 : this.#free.take();
    if (node === 0) return undefined;
    Atomics.store(this.#held, node - 1, 1);
    return node - 1;
  }
}
