import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { QueueClosedError, SharedPool } from "../mod.ts";
import { test } from "./support/deadline.js";
import { range, spawn } from "./support/threads.js";

const newPool = (capacity) => new SharedPool({ capacity, blockBytes: 8 });

describe("SharedPool.close", () => {
  test("fails waiting and later acquires, with the first reason", async () => {
    const pool = newPool(1);
    const other = SharedPool.attach(pool.handle);
    const reason = new Error("the sink crashed");
    pool.tryAcquire();
    const waits = [pool, other, other].map((it) =>
      assertRejects(() => it.acquire(), QueueClosedError)
    );
    assertEquals([pool.isClosed, other.isClosed], [false, false]);
    pool.close(reason);
    other.close("later");
    const causes = (await Promise.all(waits)).map(({ cause }) => cause);
    assertEquals(causes, [reason, `${reason}`, `${reason}`]);
    assertThrows(
      () => other.acquireSync(),
      QueueClosedError,
      "the pool is closed",
    );
    assertEquals([pool.isClosed, other.isClosed], [true, true]);
  });

  test("lends no free block, and still takes blocks back", async () => {
    const pool = newPool(3);
    const id = pool.acquireSync();
    pool.close();
    pool.bytes(id)[0] = 7;
    assertEquals([pool.tryAcquire(), pool.size], [undefined, 2]);
    pool.release(id);
    assertThrows(() => pool.release(id), Error, "already free");
    assertEquals([pool.tryAcquire(), pool.size, pool.bytes(id)[0]], [
      undefined,
      3,
      7,
    ]);
    const { cause } = await assertRejects(
      () => pool.acquire(),
      QueueClosedError,
    );
    assertEquals(cause, undefined);
  });

  test("first serves an acquire whose block has come", async () => {
    const pool = newPool(1);
    const id = pool.tryAcquire();
    const waiting = pool.acquire();
    pool.release(id);
    pool.close();
    assertEquals(await waiting, id);
  });

  test("ends the loops of other threads, and loses no block", async () => {
    const pool = newPool(2);
    const held = pool.acquireSync();
    const loops = range(2).map(() =>
      spawn(({ SharedPool }, handle) => {
        const pool = SharedPool.attach(handle);
        try {
          for (;;) {
            const id = pool.acquireSync();
            Atomics.add(pool.bytes(id), 0, 1);
            if (pool.bytes(id)[0] === 255) pool.close("enough");
            pool.release(id);
          }
        } catch ({ name, cause }) {
          return [name, cause];
        }
      }, pool.handle)
    );
    assertEquals(
      await Promise.all(loops),
      Array(2).fill(["QueueClosedError", "enough"]),
    );
    pool.release(held);
    assertEquals(pool.size, 2);
  });
});
