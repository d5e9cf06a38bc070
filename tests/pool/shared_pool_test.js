import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import {
  BlockingQueue,
  codecs,
  QueueClosedError,
  SharedPool,
} from "../../mod.ts";
import { test } from "../support/deadline.js";
import { isPending, range, spawn, turn } from "../support/threads.js";

describe("SharedPool", () => {
  test("hands 1 MB frames from one worker to another, the producer waiting for a block", async () => {
    const pool = new SharedPool({ capacity: 2, blockBytes: 1 << 20 });
    const ids = new BlockingQueue({ capacity: 64, codec: codecs.int32 });
    const handles = [pool.handle, ids.handle];
    const producer = spawn(({ BlockingQueue, codecs, SharedPool }, handles) => {
      const [pool, ids] = [
        SharedPool.attach(handles[0]),
        BlockingQueue.attach(handles[1], codecs.int32),
      ];
      for (let frame = 0; frame < 50; frame++) {
        const id = pool.acquireSync();
        pool.bytes(id).fill(frame);
        ids.enqueueSync(id);
      }
      ids.close();
    }, handles);
    while (ids.size < 2) await turn();
    assertEquals([await isPending(producer), ids.size, pool.size], [
      true,
      2,
      0,
    ]);
    const frames = await spawn(
      ({ BlockingQueue, codecs, SharedPool }, handles) => {
        const pool = SharedPool.attach(handles[0]);
        return Array.from(
          BlockingQueue.attach(handles[1], codecs.int32).consumeSync(),
          (id) => {
            const bytes = pool.bytes(id);
            const frame = bytes.every((byte) => byte === bytes[0])
              ? bytes[0]
              : "torn";
            pool.release(id);
            return frame;
          },
        );
      },
      handles,
    );
    await producer;
    assertEquals([frames, pool.size], [range(50), 2]);
  });

  test("gives a block to one thread at a time", async () => {
    const pool = new SharedPool({ capacity: 2, blockBytes: 4 });
    await Promise.all(
      range(4).map((id) =>
        spawn(
          async ({ SharedPool }, handle, isSync) => {
            const pool = SharedPool.attach(handle);
            for (let i = 0; i < 50_000; i++) {
              const id = isSync ? pool.acquireSync() : await pool.acquire();
              new Int32Array(
                pool.bytes(id).buffer,
                pool.bytes(id).byteOffset,
                1,
              )[0]++;
              pool.release(id);
            }
          },
          pool.handle,
          id % 2 === 0,
        )
      ),
    );
    const uses = (id) => new Int32Array(pool.bytes(id).slice().buffer)[0];
    assertEquals([uses(0) + uses(1), pool.size], [200_000, 2]);
  });

  test("takes no block when a wait fails, and refuses bad ids", async () => {
    const pool = new SharedPool({ capacity: 1, blockBytes: 3 });
    const id = pool.tryAcquire();
    await assertRejects(
      () => pool.acquire({ timeout: 1 }),
      DOMException,
      "Timed out",
    );
    assertThrows(
      () => pool.acquireSync({ timeout: 1 }),
      DOMException,
      "Timed out",
    );
    pool.release(id);
    assertThrows(() => pool.release(id), Error, "already free");
    for (const method of ["release", "bytes"]) {
      for (const id of [-1, 1, 0.5, NaN]) {
        assertThrows(() => pool[method](id), RangeError, "id");
      }
      assertThrows(() => pool[method](undefined), TypeError, "id");
    }
    assertThrows(
      () => new SharedPool({ capacity: 1, blockBytes: 0 }),
      RangeError,
      "blockBytes",
    );
    assertThrows(
      () => new SharedPool({ capacity: 9, blockBytes: 2 ** 30 }),
      RangeError,
      "limit",
    );
    assertEquals([pool.size, pool.bytes(id).length], [1, 3]);
  });
});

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
