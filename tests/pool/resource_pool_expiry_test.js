import FakeTimers from "@sinonjs/fake-timers";
import { assertEquals, assertRejects } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { ResourcePool } from "../../mod.ts";
import { faking } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { manual } from "../support/limits.js";
import { until } from "../support/pools.js";
import { range } from "../support/threads.js";

const valueOf = (pool) => pool.run((value) => value);

/** A pool of the numbers from 0, and those that it has destroyed. */
function numbers(options) {
  let made = 0;
  const destroyed = [];
  const pool = new ResourcePool({
    capacity: 8,
    create: () => made++,
    destroy: (n) => destroyed.push(n),
    ...options,
  });
  return { pool, destroyed };
}

describe("a ResourcePool's idleTimeout", () => {
  test("shrinks it to one resource under a trickle, and then to none", () =>
    faking(async (clock) => {
      const { pool, destroyed } = numbers({ idleTimeout: 100 });
      await Promise.all(range(8).map(() => valueOf(pool)));
      assertEquals(pool.size, 8);
      for (const _ of range(30)) {
        clock.tick(10);
        assertEquals(await valueOf(pool), 7);
      }
      assertEquals([destroyed, pool.size], [range(7), 1]);
      clock.tick(100);
      assertEquals([destroyed, clock.countTimers()], [range(8), 0]);
    }));

  test("works by real timers", async () => {
    const { pool, destroyed } = numbers({ idleTimeout: 5 });
    await valueOf(pool);
    await until(() => pool.size === 0);
    assertEquals(destroyed, [0]);
  });

  test("of 0 still hands a resource to a call that waits", async () => {
    const { pool } = numbers({ capacity: 1, idleTimeout: 0 });
    assertEquals(await Promise.all(range(3).map(() => valueOf(pool))), [
      0,
      0,
      0,
    ]);
    assertEquals(await valueOf(pool), 1);
  });
});

describe("a ResourcePool's maxLifetime", () => {
  test("ends a resource that is used often, and one that is idle", () =>
    faking(async (clock) => {
      const { pool, destroyed } = numbers({ maxLifetime: 100 });
      const seen = [];
      for (const _ of range(5)) {
        seen.push(await valueOf(pool));
        clock.tick(40);
      }
      clock.tick(20);
      assertEquals([seen, destroyed], [[0, 0, 0, 1, 1], [0, 1]]);
    }));

  test("waits for a resource that is lent, and the next call gets another", () =>
    faking(async (clock) => {
      const times = { maxLifetime: 100, idleTimeout: 100 };
      const { pool, destroyed } = numbers({ capacity: 1, ...times });
      const lease = await pool.lease();
      const next = valueOf(pool);
      clock.tick(1000);
      assertEquals([destroyed, pool.inUse], [[], 1]);
      lease.release();
      assertEquals([await next, destroyed, pool.inUse], [1, [0], 0]);
    }));

  test("ends a resource that passes it while it is validated", () =>
    faking(async (clock) => {
      const { pending, later } = manual();
      const { pool, destroyed } = numbers({
        maxLifetime: 100,
        validate: later(),
      });
      await valueOf(pool);
      const next = valueOf(pool);
      clock.tick(100);
      assertEquals(destroyed, []);
      pending[0].resolve(true);
      assertEquals([await next, destroyed], [1, [0]]);
    }));

  test("of 0 lends each resource once", async () => {
    const { pool } = numbers({ capacity: 1, maxLifetime: 0 });
    assertEquals(await Promise.all(range(3).map(() => valueOf(pool))), [
      0,
      1,
      2,
    ]);
  });
});

describe("a ResourcePool's expiry", () => {
  for (const name of ["idleTimeout", "maxLifetime"]) {
    for (const toFake of [["performance"], ["setTimeout", "clearTimeout"]]) {
      test(`by ${name} comes if only ${toFake[0]} moves on`, async () => {
        const clock = FakeTimers.install({ toFake });
        try {
          const { pool, destroyed } = numbers({ [name]: 60_000 });
          await valueOf(pool);
          clock.tick(60_000);
          assertEquals([await valueOf(pool), destroyed], [1, [0]]);
          await pool.close();
        } finally {
          clock.uninstall();
        }
      });
    }
  }

  test("lends nothing if the destroy that it runs closes the pool", async () => {
    const { pool } = numbers({
      idleTimeout: 0,
      destroy: () => pool.close({ timeout: 0 }).catch(() => {}),
    });
    await valueOf(pool);
    await assertRejects(() => pool.lease(), Error, "the pool is closed");
  });

  test("leaves no timer after close", () =>
    faking(async (clock) => {
      const { pool, destroyed } = numbers({
        idleTimeout: 100,
        maxLifetime: 100,
      });
      await valueOf(pool);
      await pool.close();
      assertEquals([destroyed, clock.countTimers()], [[0], 0]);
    }));
});
