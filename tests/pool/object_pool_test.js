import { assertEquals, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { ObjectPool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { range, turn } from "../support/threads.js";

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
