import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { ResourcePool } from "../../mod.ts";
import { faking } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { quiet } from "../support/limits.js";
import { isPending } from "../support/threads.js";

/** Its resources are the numbers from 1 on. */
function numbered(options) {
  const [destroyed, errors] = [[], []];
  let count = 0;
  const pool = new ResourcePool({
    capacity: 1,
    create: () => ++count,
    destroy: (n) => destroyed.push(n),
    onError: (error) => errors.push(error),
    ...options,
  });
  const next = () => pool.run((n) => n);
  const fail = (error) =>
    assertRejects(() => pool.run(() => Promise.reject(error)));
  return { pool, destroyed, errors, next, fail };
}

describe("ResourcePool.run, when its work fails", () => {
  test("lends that resource to nobody else", async () => {
    const { pool, destroyed, next, fail } = numbered();
    assertEquals(await Promise.all([fail("no"), next()]), ["no", 2]);
    await assertRejects(() => pool.run(() => null.x), TypeError);
    assertEquals([await next(), destroyed], [3, [1, 2]]);
  });

  test("keeps the resource only if isBroken says false", async () => {
    const seen = [];
    const isBroken = (verdict, n) => (seen.push(n), verdict());
    const { destroyed, errors, next, fail } = numbered({ isBroken });
    const thrown = new Error("in isBroken");
    for (
      const [verdict, expected] of [
        [() => false, 1],
        [() => Promise.resolve(false), 1],
        [() => true, 2],
        [() => undefined, 3],
        [() => Promise.reject(thrown), 4],
        [() => {
          throw thrown;
        }, 5],
      ]
    ) assertEquals([await fail(verdict), await next()], [verdict, expected]);
    assertEquals([seen, destroyed], [[1, 1, 1, 2, 3, 4], [1, 2, 3, 4]]);
    assertEquals(errors, [thrown, thrown]);
  });

  test("keeps a resource whose work never began", async () => {
    const { pool, next } = numbered();
    const stop = new AbortController();
    const call = pool.run(() => assert(false), stop);
    stop.abort("stop");
    assertEquals([await assertRejects(() => call), await next()], ["stop", 1]);
  });

  test("rejects and destroys at workTimeout, whatever isBroken would say", () =>
    faking(async (clock) => {
      const { pool, destroyed, errors } = numbered({
        workTimeout: 100,
        isBroken: () => false,
      });
      const late = Promise.withResolvers();
      const hung = assertRejects(
        () => pool.run(() => late.promise),
        DOMException,
      );
      // Its time begins only with its work.
      const slow = pool.run((n) => new Promise((go) => setTimeout(go, 99, n)));
      await clock.tickAsync(100);
      assertEquals([(await hung).name, destroyed], ["TimeoutError", [1]]);
      late.reject(new Error("too late"));
      await clock.tickAsync(99);
      assertEquals([await slow, destroyed, errors], [2, [1], []]);
      await quiet();
      assertEquals(clock.countTimers(), 0);
    }));

  test("closes only once isBroken has decided", async () => {
    const verdict = Promise.withResolvers();
    const { pool, destroyed, fail } = numbered({
      isBroken: () => verdict.promise,
    });
    await fail("no");
    const closed = pool.close();
    assert(await isPending(closed));
    verdict.resolve(false);
    await closed;
    assertEquals(destroyed, [1]);
  });

  test("refuses bad options", () => {
    assertThrows(() => numbered({ isBroken: true }), TypeError, "isBroken");
    assertThrows(
      () => numbered({ workTimeout: -1 }),
      RangeError,
      "workTimeout",
    );
  });
});
