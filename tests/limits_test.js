// Semaphore and ResourcePool.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { QueueClosedError, ResourcePool, Semaphore } from "../mod.ts";
import { faking, isSettledSoon } from "./support/clock.js";
import { test } from "./support/deadline.js";
import { logged, manual, quiet } from "./support/limits.js";
import { outputOf, script } from "./support/project.js";
import { isPending, range, turn } from "./support/threads.js";

const LIMITS = {
  Semaphore: (capacity) => new Semaphore({ capacity }),
  ResourcePool: (capacity) =>
    new ResourcePool({ capacity, create: () => ({}) }),
};
const take = (limit, options) =>
  (limit.acquire ?? limit.lease).call(limit, options);

for (const [name, create] of Object.entries(LIMITS)) {
  describe(`${name}, as a structure that waits`, () => {
    test("goes ahead before it returns, and serves waiters in order", async () => {
      const limit = create(2);
      const order = [];
      const calls = range(6).map((i) =>
        take(limit).then((held) => (order.push(i), held))
      );
      assertEquals([limit.size, limit.waiting], [0, 4]);
      for (const i of range(6)) {
        const { release } = await calls[i];
        if (i < 4) assert(await isPending(calls[i + 2]));
        release();
        release();
      }
      assertEquals([order, limit.size, limit.waiting], [range(6), 2, 0]);
    });

    test("has no effect when a wait times out or is aborted", async () => {
      const limit = create(1);
      const signal = AbortSignal.abort("stop");
      assertEquals(await assertRejects(() => take(limit, { signal })), "stop");
      {
        using _held = await take(limit, { timeout: 0 });
        for (const timeout of [0, 2]) {
          await assertRejects(
            () => take(limit, { timeout }),
            DOMException,
            "Timed out",
          );
        }
        const stop = new AbortController();
        const pending = limit.run(() => assert(false), stop);
        stop.abort("stop");
        assertEquals(await assertRejects(() => pending), "stop");
      }
      assertEquals([limit.size, limit.waiting], [1, 0]);
    });

    test("holds for as long as its work, however that ends", async () => {
      const limit = create(1);
      assertEquals(await limit.run(() => turn().then(() => limit.size)), 0);
      await assertRejects(() => limit.run(() => null.x), TypeError);
      await assertRejects(
        () => limit.run(() => Promise.reject(Error("no"))),
        Error,
        "no",
      );
      assertEquals(limit.size, 1);
    });

    test("does not begin work whose signal aborts as its turn comes", async () => {
      const limit = create(1);
      const stop = new AbortController();
      const begun = [];
      const held = await take(limit);
      const aborted = limit.run(() => begun.push("aborted"), stop);
      const next = limit.run(() => begun.push("next"));
      held.release();
      stop.abort("stop");
      assertEquals(await assertRejects(() => aborted), "stop");
      await next;
      assertEquals([begun, limit.size], [["next"], 1]);
    });

    test("begins no more work once its first failure has aborted all", async () => {
      const limit = create(1);
      const stop = new AbortController();
      let begun = 0;
      const fail = () => {
        begun++;
        return turn().then(() => Promise.reject("failed"));
      };
      await Promise.all(
        range(5).map(() => limit.run(fail, stop).catch(() => stop.abort())),
      );
      assertEquals([begun, limit.size], [1, 1]);
    });

    test("serves its waiters at once when its capacity is raised", async () => {
      const limit = create(1);
      const calls = range(4).map(() => take(limit));
      limit.capacity = 3;
      // A pool first has to make the resources.
      if (limit instanceof ResourcePool) await calls[2];
      assertEquals([limit.capacity, limit.waiting], [3, 1]);
      assert(await isPending(calls[3]));
    });

    test("takes nothing back when its capacity is lowered", async () => {
      const limit = create(3);
      const held = await Promise.all(range(3).map(() => take(limit)));
      const next = take(limit);
      limit.capacity = 1;
      for (const { release } of held) {
        assertEquals([limit.size, limit.waiting], [0, 1]);
        release();
      }
      (await next).release();
      assertEquals(limit.size, 1);
    });

    test("keeps its capacity when it is assigned a bad one", () => {
      const limit = create(2);
      for (const capacity of [0, -1, 1.5, NaN, Infinity, "3", undefined]) {
        assertThrows(() => limit.capacity = capacity, RangeError, "capacity");
      }
      assertEquals(limit.capacity, 2);
    });

    test("rejects bad arguments", async () => {
      for (const capacity of [0, 1.5, "1", undefined]) {
        assertThrows(() => create(capacity), RangeError, "capacity");
      }
      const limit = create(1);
      await assertRejects(
        () => limit.run(1),
        TypeError,
        "work must be a function",
      );
      await assertRejects(
        () => take(limit, { timeout: -1 }),
        RangeError,
        "timeout",
      );
      for (const options of [5, null, { signal: {} }, { persistent: 0 }]) {
        await assertRejects(
          () => take(limit, options),
          TypeError,
          "Cannot wait",
        );
      }
    });

    test("lets a timer end busy loops", async () => {
      const limit = create(2);
      let hasFired = false;
      setTimeout(() => hasFired = true, 5);
      await Promise.all(
        range(3).map(async () => {
          for (let i = 0; !hasFired; i++) {
            await limit.run(() => assert(i < 1e7));
          }
        }),
      );
    });

    test("needs no timer to go ahead, and times out by a fake one", () =>
      faking(async (clock) => {
        const limit = create(1);
        for (const _ of range(100_000)) await limit.run(() => {});
        using _held = await take(limit);
        const wait = take(limit, { timeout: 50 });
        assertEquals(await isSettledSoon(wait), false);
        clock.tick(50);
        await assertRejects(() => wait, DOMException, "Timed out");
      }));
  });
}

test("Semaphore's tryAcquire takes only a permit that nobody waits for", async () => {
  const limit = new Semaphore({ capacity: 1 });
  const permit = limit.tryAcquire();
  const waiting = limit.acquire();
  permit.release();
  assertEquals(limit.tryAcquire(), undefined);
  (await waiting)[Symbol.dispose]();
  assert(limit.tryAcquire());
});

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

const steps = fc.array(
  fc.record({
    action: fc.constantFrom(
      ...["take", "take", "take", "release", "release", "discard"],
      ...["settle", "settle", "settle", "fail", "abort", "tick", "close"],
    ),
    pick: fc.nat(),
  }),
  { maxLength: 60, size: "max" },
);
const SEED = { seed: 24, numRuns: 300 };

/**
 * Plays `steps` on a limit, beside a list of the calls that should be waiting.
 * `check` sees that list and the loans after each step.
 */
async function play(limit, steps, clock, pending, check) {
  const [waiting, loans, calls] = [[], new Set(), []];
  let closed;
  const actions = {
    take(pick) {
      const call = {
        stop: new AbortController(),
        timeout: pick % 3 ? undefined : 10,
      };
      const isRefused = closed !== undefined;
      if (!isRefused) waiting.push(call);
      const { stop: { signal }, timeout } = call;
      const result = take(limit, { signal, timeout }).then((loan) => {
        assert(waiting.shift() === call, "It was served out of turn");
        assert(
          !loan.value || ![...loans].some(({ value }) => value === loan.value),
        );
        loans.add(loan);
      }, (error) => {
        if (isRefused) return assert(error instanceof QueueClosedError);
        waiting.splice(waiting.indexOf(call), 1);
        assert(error === "failed" || error === signal.reason || timeout);
      });
      calls.push(result.catch((error) => error));
    },
    release(pick, how = "release") {
      const loan = [...loans][pick % loans.size];
      if (loans.delete(loan)) (loan[how] ?? loan.release)(), loan.release();
    },
    discard: (pick) => actions.release(pick, "discard"),
    settle: (pick) =>
      pending.splice(pick % pending.length, 1)[0]?.resolve(pick % 4 > 0),
    fail: (pick) =>
      pending.splice(pick % pending.length, 1)[0]?.reject("failed"),
    abort: (pick) => waiting[pick % waiting.length]?.stop.abort(),
    tick: () => clock.tick(6),
    close: () => closed ??= limit.close?.(),
  };
  async function step({ action, pick = 0 }) {
    actions[action](pick);
    await quiet();
    assertEquals(limit.waiting, waiting.length);
    check(waiting, loans, closed);
  }
  for (const each of [...steps, { action: "close" }]) await step(each);
  while (loans.size + pending.length > 0) {
    await step({ action: loans.size > 0 ? "release" : "settle" });
  }
  assertEquals([waiting, (await Promise.all(calls)).filter(Boolean)], [[], []]);
  assert(await isSettledSoon(closed ?? Promise.resolve()));
}

describe("against a model", () => {
  const capacities = fc.integer({ min: 1, max: 3 });

  test("a Semaphore loses no permit, and lets nobody wait beside a free one", () =>
    faking((clock) =>
      fc.assert(
        fc.asyncProperty(capacities, steps, (capacity, steps) => {
          const limit = new Semaphore({ capacity });
          return play(limit, steps, clock, [], (waiting, loans) => {
            assertEquals(limit.size, capacity - loans.size);
            assert(limit.size >= 0 && limit.size * waiting.length === 0);
          });
        }),
        SEED,
      )
    ));

  test("a ResourcePool keeps its bound, and destroys each resource once", () =>
    logged(() =>
      faking((clock) =>
        fc.assert(
          fc.asyncProperty(
            capacities,
            steps,
            fc.nat(7),
            async (capacity, steps, sync) => {
              const { pending, later } = manual();
              /** The states of the resources that exist. */
              const states = new Map();
              const faults = [];
              const hook = (bit, during, after) => (resource = {}) => {
                if (
                  during !== "made" && states.get(resource) !== "sound"
                ) faults.push(during);
                states.set(resource, during);
                if (states.size > capacity) faults.push("too many");
                if (sync & bit) return after(resource, true);
                return later()().then(
                  (verdict) => after(resource, verdict),
                  (error) => {
                    if (during === "checked") states.set(resource, "sound");
                    else states.delete(resource);
                    throw error;
                  },
                );
              };
              const pool = new ResourcePool({
                capacity,
                create: hook(1, "made", (it) => (states.set(it, "sound"), it)),
                validate: hook(
                  2,
                  "checked",
                  (it, verdict) => (states.set(it, "sound"), verdict),
                ),
                destroy: hook(4, "destroyed", (it) => states.delete(it)),
              });
              await play(pool, steps, clock, pending, (waiting, loans) => {
                assertEquals([faults, states.size], [
                  [],
                  loans.size + pool.size + pending.length,
                ]);
                assert(
                  [...loans].every(({ value }) =>
                    states.get(value) === "sound"
                  ),
                );
                const isAtWork = states.size === capacity ||
                  pending.length >= waiting.length;
                // Each waiter has a resource on its way, or there is none to be had.
                const checked = [...states.values()].filter((it) =>
                  it === "checked"
                ).length;
                assert(
                  waiting.length <= checked || pool.size === 0 && isAtWork,
                );
              });
              assertEquals(states.size, 0);
            },
          ),
          SEED,
        )
      )
    ));
});

test("a wait for a limit that is not persistent keeps no process alive", async () => {
  assertEquals(
    await outputOf(...script("tests/programs/idle_limits.js")),
    "2\n",
  );
});
