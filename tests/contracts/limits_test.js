import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { ResourcePool, Semaphore, SharedSemaphore } from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { outputOf, script } from "../support/project.js";
import { isPending, range, turn } from "../support/threads.js";

const LIMITS = {
  Semaphore: (capacity) => new Semaphore({ capacity }),
  SharedSemaphore: (capacity) => new SharedSemaphore({ capacity }),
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
      assertEquals(await limit.run(() => "free", { timeout: 0 }), "free");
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

for (const name of ["Semaphore", "ResourcePool"]) {
  describe(`${name}, as a limit that can be resized`, () => {
    const create = LIMITS[name];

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
      const pause = limit instanceof Semaphore ? [] : [0];
      for (
        const capacity of [...pause, -1, 1.5, NaN, Infinity, "3", undefined]
      ) {
        assertThrows(() => limit.capacity = capacity, RangeError, "capacity");
      }
      assertEquals(limit.capacity, 2);
    });
  });
}

test("a wait for a limit that is not persistent keeps no process alive", async () => {
  assertEquals(
    await outputOf(...script("tests/contracts/programs/idle_limits.js")),
    "2\n",
  );
});
