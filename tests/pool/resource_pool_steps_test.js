// A ResourcePool's `create`, `validate` and `destroy`: when they hang, fail or call the pool.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { AsyncLocalStorage } from "node:async_hooks";
import { ResourcePool } from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { logged, manual, quiet } from "../support/limits.js";
import { range, turn } from "../support/threads.js";

const never = () => new Promise(() => {});
const valueOf = (pool) => pool.run((value) => value);

function counter() {
  let made = 0;
  return () => made++;
}

describe("a ResourcePool's step that hangs", () => {
  test("holds up no later call, if it is a validate", async () => {
    const validate = (n) => n === 3 ? never() : Promise.resolve(true);
    const pool = new ResourcePool({
      capacity: 10,
      create: counter(),
      validate,
    });
    await Promise.all(range(4).map(() => valueOf(pool)));
    await assertRejects(() => pool.lease({ timeout: 1 }), DOMException);
    for (const _ of range(20)) assertEquals(await valueOf(pool), 2);
  });

  test("holds up no later call, if it is a create", async () => {
    const next = counter();
    const create = () => next() === 0 ? never() : Promise.resolve("sound");
    const pool = new ResourcePool({ capacity: 10, create });
    await assertRejects(() => pool.lease({ timeout: 1 }), DOMException);
    const leases = await Promise.all(range(9).map(() => pool.lease()));
    assertEquals([leases.length, pool.inUse, next()], [9, 9, 10]);
  });

  test("holds up no call that waits behind its own", async () => {
    const { pending, later } = manual();
    const pool = new ResourcePool({ capacity: 3, create: later() });
    const calls = [pool.lease(), pool.lease()];
    pending[1].resolve("a");
    await quiet();
    pending[2].resolve("b");
    assertEquals((await Promise.all(calls)).map(({ value }) => value), [
      "a",
      "b",
    ]);
  });

  test("costs only its own place, if it is a destroy", async () => {
    const pool = new ResourcePool({
      capacity: 2,
      create: counter(),
      destroy: never,
    });
    (await pool.lease()).discard();
    assertEquals([await valueOf(pool), await valueOf(pool)], [1, 1]);
  });
});

/** Calls `work` with a pool of one place whose steps may take 100 ms of a fake clock. */
function withStepTimeout(options, work) {
  const seen = { errors: [], destroyed: [] };
  const pool = new ResourcePool({
    capacity: 1,
    create: counter(),
    destroy: (resource) => seen.destroyed.push(resource),
    onError: (error) => seen.errors.push(`${error.name}: ${error.message}`),
    stepTimeout: 100,
    ...options,
  });
  return faking((clock) => work({ pool, clock, ...seen }));
}

describe("a ResourcePool's stepTimeout", () => {
  test("fails a create's call, frees its place, and destroys what still arrives", () => {
    const { pending, later } = manual();
    return withStepTimeout({ create: later() }, async (it) => {
      const [first, second] = [valueOf(it.pool), valueOf(it.pool)];
      it.clock.tick(99);
      assertEquals(await isSettledSoon(first), false);
      it.clock.tick(1);
      const error = await assertRejects(() => first, DOMException, "create");
      pending[0].resolve("late");
      pending[1].resolve("in time");
      assertEquals([error.name, await second], ["TimeoutError", "in time"]);
      assertEquals([it.destroyed, it.errors, it.pool.size], [["late"], [], 1]);
      assertEquals(it.clock.countTimers(), 0);
    });
  });

  test("tells onError, once, of a create whose call has gone", () => {
    const { pending, later } = manual();
    return withStepTimeout({ create: later() }, async (it) => {
      const call = it.pool.lease({ timeout: 10 });
      it.clock.tick(100);
      await assertRejects(() => call, DOMException, "after 10 ms");
      pending[0].reject(new Error("late"));
      await it.pool.close();
      await quiet();
      assertEquals(it.errors, [
        "TimeoutError: The pool's create timed out after 100 ms",
      ]);
    });
  });

  test("destroys what a validate has, whatever that says later", () => {
    const { pending, later } = manual();
    return withStepTimeout({ validate: later() }, async (it) => {
      await valueOf(it.pool);
      const call = valueOf(it.pool);
      it.clock.tick(100);
      assertEquals(await call, 1);
      pending[0].resolve(true);
      await quiet();
      assertEquals([it.destroyed, it.pool.size], [[0], 1]);
      assertEquals(it.errors, [
        "TimeoutError: The pool's validate timed out after 100 ms",
      ]);
    });
  });

  test("frees the place of a destroy, and lets close end", () =>
    withStepTimeout({ destroy: never }, async (it) => {
      (await it.pool.lease()).discard();
      const call = valueOf(it.pool);
      it.clock.tick(100);
      assertEquals(await call, 1);
      const closed = it.pool.close();
      it.clock.tick(100);
      await closed;
      assertEquals(it.errors.length, 2);
    }));
});

describe("a ResourcePool's functions", () => {
  test("have their failures told to onError, a validate's too", async () => {
    const errors = [];
    const pool = new ResourcePool({
      capacity: 1,
      create: counter(),
      validate: () => null.x,
      destroy: () => Promise.reject("destroy"),
      onError: (error) => errors.push(error.name ?? error),
    });
    assertEquals([await valueOf(pool), await valueOf(pool)], [0, 1]);
    assertEquals(errors, ["TypeError", "destroy"]);
  });

  test("leave the pool whole if onError throws or rejects", async () => {
    for (const onError of [() => null.x, () => turn().then(() => null.x)]) {
      const errors = await logged(async () => {
        const validate = () => Promise.reject("invalid");
        const pool = new ResourcePool({
          capacity: 1,
          create: counter(),
          validate,
          onError,
        });
        assertEquals([await valueOf(pool), await valueOf(pool)], [0, 1]);
        await turn();
      });
      assertEquals(errors.map(({ name }) => name), ["TypeError"]);
    }
  });

  test("run in the async context of the call that they begin for", async () => {
    const user = new AsyncLocalStorage();
    const seen = [];
    const note = (step) => () => seen.push(`${step} for ${user.getStore()}`);
    const pool = new ResourcePool({
      capacity: 1,
      create: note("create"),
      validate: note("validate"),
    });
    const [a, b, c] = [..."abc"].map((name) =>
      user.run(name, () => pool.lease())
    );
    user.run("another", (await a).release);
    user.run("another", (await b).discard);
    await c;
    assertEquals(seen, ["create for a", "validate for b", "create for c"]);
  });

  test("may call the pool", async () => {
    const inner = [];
    const callOnce = (name, result) => () => {
      if (!inner.some(([step]) => step === name)) {
        const entry = [name];
        inner.push(entry);
        entry.push(valueOf(pool));
      }
      return result;
    };
    const pool = new ResourcePool({
      capacity: 2,
      create: callOnce("create", "made"),
      validate: callOnce("validate", false),
      destroy: callOnce("destroy"),
    });
    for (const _ of range(3)) assertEquals(await valueOf(pool), "made");
    assertEquals(
      await Promise.all(inner.map(([, call]) => call)),
      Array(3).fill("made"),
    );
    await pool.close();
  });

  test("begin once for each of many calls, without a walk of the line", async () => {
    // A walk for each call would take minutes, and so miss the test's deadline.
    const capacity = 200_000;
    const next = counter();
    const pool = new ResourcePool({
      capacity,
      create: () => Promise.resolve(next()),
    });
    await Promise.all(range(capacity).map(() => pool.lease()));
    assertEquals([pool.inUse, next()], [capacity, capacity]);
  });
});

test("a ResourcePool refuses a time or an onError that is not valid", () => {
  const poolWith = (options) => () =>
    new ResourcePool({ capacity: 1, create() {}, ...options });
  for (const name of ["stepTimeout", "idleTimeout", "maxLifetime"]) {
    for (const ms of [-1, NaN]) {
      assertThrows(poolWith({ [name]: ms }), RangeError, name);
    }
    for (const ms of ["1", null]) {
      assertThrows(poolWith({ [name]: ms }), TypeError, name);
    }
    assert(poolWith({ [name]: Infinity })());
  }
  assertThrows(poolWith({ onError: 1 }), TypeError, "onError");
});
