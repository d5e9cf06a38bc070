import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { BlockingQueue, codecs, ObjectPool, SharedPool } from "../mod.ts";
import { test } from "./support/deadline.js";
import { isPending, range, spawn, turn } from "./support/threads.js";

describe("ObjectPool", () => {
  function poolWith(options) {
    const destroyed = [];
    let made = 0;
    const create = () => ({ id: made++ });
    return [
      new ObjectPool({
        capacity: 2,
        create,
        destroy: ({ id }) => destroyed.push(id),
        ...options,
      }),
      destroyed,
    ];
  }

  test("reuses buffers in a request handler, and refuses a double release", async () => {
    const seen = new Set();
    const buffers = new ObjectPool({
      capacity: 4,
      create: () => new Uint8Array(64),
      reset: (buffer) => buffer.fill(0),
    });
    async function handle(request) {
      using buffer = buffers.lease();
      seen.add(buffer.value);
      new TextEncoder().encodeInto(await request.text(), buffer.value);
      return buffer.value.indexOf(0);
    }
    for (const bodies of [["a long one", "b"], ["cc", "ddd"]]) {
      const requests = bodies.map((body) =>
        new Request("http://localhost/", { method: "POST", body })
      );
      assertEquals(
        await Promise.all(requests.map(handle)),
        bodies.map((body) => body.length),
      );
    }
    assertEquals([seen.size, buffers.size], [2, 2]);
    assertThrows(() => buffers.release([...seen][0]), Error, "already idle");
  });

  test("is a hard cap with prefill", () => {
    const [pool] = poolWith({ prefill: true });
    assertEquals(range(3).map(() => pool.tryAcquire()?.id), [1, 0, undefined]);
  });

  test("destroys what it does not keep", () => {
    const [pool, destroyed] = poolWith({
      reset: ({ id }) => id === 1 ? null.reset : id !== 0,
    });
    const objects = range(5).map(() => pool.acquire());
    assertThrows(() => pool.release(objects[1]), TypeError);
    assertEquals([0, 2, 3, 4].map((i) => pool.release(objects[i])), [
      false,
      true,
      true,
      false,
    ]);
    const late = pool.lease();
    pool[Symbol.dispose]();
    late[Symbol.dispose]();
    late[Symbol.dispose]();
    assertEquals([destroyed, pool.size], [[1, 0, 4, 2, 3], 0]);
  });

  test("passes on the error of create, and works afterwards", () => {
    let calls = 0;
    const create = () => ++calls % 2 ? { id: calls } : null.create;
    const [pool] = poolWith({ create });
    pool.acquire();
    assertThrows(() => pool.acquire(), TypeError, "null");
    assertEquals([pool.release(pool.acquire()), pool.size], [true, 1]);
    const destroyed = [];
    calls = 0;
    assertThrows(
      () =>
        poolWith({
          create,
          prefill: true,
          destroy: ({ id }) => destroyed.push(id),
        }),
      TypeError,
    );
    assertEquals(destroyed, [1]);
  });

  test("stays consistent when a callback throws or calls back", () => {
    const [pool, destroyed] = poolWith({
      capacity: 1,
      reset: ({ id }) => id === 0 && pool.release({ id: 7 }) || true,
    });
    assertEquals([pool.release({ id: 0 }), pool.size, destroyed], [false, 1, [
      0,
    ]]);
    let calls = 0;
    const [failing] = poolWith({
      prefill: true,
      destroy: () => (calls++, null.destroy),
    });
    assertThrows(() => failing.clear(), TypeError);
    assertEquals([calls, failing.size], [2, 0]);
  });

  test("destroys an object once, and never lends it again", () => {
    const [pool, destroyed] = poolWith({ capacity: 1 });
    const [a, b] = [pool.acquire(), pool.acquire()];
    assertEquals([pool.release(a), pool.release(b), pool.acquire()], [
      true,
      false,
      a,
    ]);
    assertThrows(() => pool.release(b), Error, "already destroyed");
    pool.release(a);
    pool.clear();
    assertThrows(() => pool.release(a), Error, "already destroyed");
    assertEquals([destroyed, pool.size], [[1, 0], 0]);
  });

  test("takes back an object that create has recycled", () => {
    const object = {};
    const [pool] = poolWith({ create: () => object });
    pool.release(pool.acquire());
    pool.clear();
    assertEquals(pool.release(pool.acquire()), true);
  });

  test("lends no object until its asynchronous reset has settled", async () => {
    const resets = range(4).map(() => Promise.withResolvers());
    const [pool, destroyed] = poolWith({
      capacity: 4,
      reset: ({ id }) => resets[id].promise,
    });
    const objects = range(5).map(() => pool.acquire());
    assertEquals(objects.map((object) => pool.release(object)), [
      true,
      true,
      true,
      true,
      false,
    ]);
    assertThrows(() => pool.release(objects[0]), Error, "being reset");
    assertEquals([pool.size, pool.tryAcquire()], [0, undefined]);
    const { error } = console;
    const errors = [];
    console.error = (_, error) => errors.push(error);
    try {
      resets[0].resolve();
      resets[1].resolve(false);
      resets[2].reject("broken");
      await turn();
    } finally {
      console.error = error;
    }
    assertEquals([pool.tryAcquire(), destroyed, errors], [
      objects[0],
      [4, 1, 2],
      ["broken"],
    ]);
    pool[Symbol.dispose]();
    resets[3].resolve();
    await turn();
    assertEquals([pool.size, destroyed], [0, [4, 1, 2, 3]]);
  });

  test("refuses bad arguments", () => {
    assertThrows(() => poolWith({ capacity: 0 }), RangeError, "capacity");
    for (const key of ["create", "reset", "destroy", "prefill"]) {
      assertThrows(() => poolWith({ [key]: 1 }), TypeError, key);
    }
    for (const junk of [undefined, null, 1]) {
      assertThrows(() => poolWith()[0].release(junk), TypeError, "object");
    }
    assertThrows(
      () => poolWith({ create() {} })[0].acquire(),
      TypeError,
      "create",
    );
  });
});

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
