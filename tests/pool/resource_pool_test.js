import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { QueueClosedError, ResourcePool } from "../../mod.ts";
import { test } from "../support/deadline.js";
import { logged, manual } from "../support/limits.js";
import { isPending, range, turn } from "../support/threads.js";

describe("ResourcePool", () => {
  test("rejects only the call whose create failed, and serves the others in order", async () => {
    const { pending, later } = manual();
    const pool = new ResourcePool({ capacity: 3, create: later() });
    const calls = range(3).map(() =>
      pool.lease().then(({ value }) => value, String)
    );
    pending[1].reject("second");
    pending[2].resolve("a");
    await turn();
    // The first call has the third's resource, so the third has begun another.
    pending[0].resolve("b");
    assertEquals([await Promise.all(calls), pending.length], [[
      "a",
      "second",
      "b",
    ], 4]);
  });

  test("gives the next call what a cancelled one had begun to make", async () => {
    const { pending, later } = manual();
    const pool = new ResourcePool({ capacity: 3, create: later() });
    await assertRejects(() => pool.lease({ timeout: 0 }), DOMException);
    const next = pool.lease();
    pending[0].resolve(undefined);
    assertEquals([(await next).value, pending.length], [undefined, 2]);
  });

  test("makes another for the next call if what a cancelled one began fails", async () => {
    const { pending, later } = manual();
    const pool = new ResourcePool({ capacity: 1, create: later() });
    const errors = await logged(async () => {
      const [first, next] = [pool.lease({ timeout: 0 }), pool.lease()];
      await assertRejects(() => first, DOMException);
      pending[0].reject("refused");
      await turn();
      pending[1].resolve("a");
      assertEquals((await next).value, "a");
    });
    assertEquals(errors, ["refused"]);
  });

  test("replaces what is invalid or discarded, though destroy fails", async () => {
    let made = 0;
    const errors = await logged(async () => {
      await using pool = new ResourcePool({
        capacity: 1,
        create: () => made++,
        validate: (n) => n === 1 ? null.x : n !== 0,
        destroy(n) {
          throw n;
        },
      });
      const seen = [];
      for (const _ of range(4)) await pool.run((n) => seen.push(n));
      const lease = await pool.lease();
      lease.discard();
      lease.release();
      assertEquals([...seen, await pool.run((n) => n)], [0, 1, 2, 2, 3]);
    });
    assertEquals(errors.map((it) => it.name ?? it), [0, "TypeError", 1, 2, 3]);
  });

  test("serves its waiters after a close, which ends with the last destroy", async () => {
    const { pending, later } = manual();
    const pool = new ResourcePool({
      capacity: 1,
      create: () => "a",
      destroy: later(),
    });
    const [first, second] = [pool.lease(), pool.lease()];
    await assertRejects(() => pool.close({ timeout: 1 }), DOMException);
    await assertRejects(
      () => pool.lease(),
      QueueClosedError,
      "the pool is closed",
    );
    const closed = pool.close();
    (await first).release();
    (await second).release();
    assertEquals([pending.length, await isPending(closed)], [1, true]);
    pending[0].resolve();
    await closed;
  });

  test("refuses options that are no functions", () => {
    for (const name of ["create", "validate", "destroy"]) {
      const options = { capacity: 1, create() {}, [name]: 1 };
      assertThrows(() => new ResourcePool(options), TypeError, name);
    }
  });

  test("keeps to its bound on sockets that a server drops", async () => {
    let requests = 0;
    const server = createServer((socket) =>
      socket.on("error", () => {}).on("data", (text) => {
        const roll = ++requests % 20;
        if (roll === 7) socket.destroy();
        else socket[roll === 13 ? "end" : "write"](text);
      })
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    const counts = { open: 0, most: 0, made: 0 };
    const pool = new ResourcePool({
      capacity: 4,
      async create() {
        counts.most = Math.max(counts.most, ++counts.open), counts.made++;
        const socket = connect(server.address().port, "127.0.0.1");
        await once(socket, "connect");
        return socket.on("error", () => {}).resume();
      },
      validate: (socket) => socket.readyState === "open",
      destroy: (socket) => (socket.destroy(), counts.open--),
    });
    async function ask(text) {
      using lease = await pool.lease();
      const socket = lease.value;
      const reply = await new Promise((resolve) => {
        const onEnd = (bytes) => {
          socket.off("data", onEnd).off("close", onEnd);
          resolve(bytes && `${bytes}`);
        };
        socket.on("data", onEnd).on("close", onEnd).write(text);
      });
      if (reply === text) return reply;
      lease.discard();
      return await ask(text);
    }
    const texts = range(300).map((i) => `request ${i}`);
    assertEquals(await Promise.all(texts.map(ask)), texts);
    await pool.close();
    server.close();
    assertEquals([counts.open, counts.most, counts.made > 20], [0, 4, true]);
  });
});
