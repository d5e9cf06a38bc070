import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { Semaphore } from "../../mod.ts";
import { faking } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { quiet } from "../support/limits.js";
import { isPending } from "../support/threads.js";

test("Semaphore's tryAcquire takes only a permit that nobody waits for", async () => {
  const limit = new Semaphore({ capacity: 1 });
  const permit = limit.tryAcquire();
  const waiting = limit.acquire();
  permit.release();
  assertEquals(limit.tryAcquire(), undefined);
  (await waiting)[Symbol.dispose]();
  assert(limit.tryAcquire());
});

describe("a Semaphore's weights", () => {
  test("are taken whole, and given back once", async () => {
    const limit = new Semaphore({ capacity: 5 });
    const permit = await limit.acquire({ weight: 3 });
    assertEquals([limit.tryAcquire({ weight: 3 }), limit.size], [undefined, 2]);
    assertEquals(await limit.run(() => limit.size, { weight: 2 }), 0);
    permit.release();
    permit.release();
    assertEquals(limit.size, 5);
  });

  test("keep light calls behind a heavy one, until that gives up", async () => {
    const limit = new Semaphore({ capacity: 3 });
    const stop = new AbortController();
    limit.tryAcquire();
    const heavy = limit.acquire({ weight: 3, signal: stop.signal });
    const light = limit.acquire();
    assertEquals([await isPending(light), limit.tryAcquire()], [
      true,
      undefined,
    ]);
    stop.abort();
    assertEquals([limit.size, limit.waiting], [1, 0]);
    await assertRejects(() => heavy, DOMException);
  });

  test("are refused if they are not valid, or could never fit", async () => {
    const limit = new Semaphore({ capacity: 2 });
    for (const weight of [3, 0, -1, 1.5, NaN, "1", null]) {
      const options = { weight };
      assertThrows(() => limit.tryAcquire(options), RangeError, "weight");
      await assertRejects(() => limit.acquire(options), RangeError, "weight");
      await assertRejects(
        () => limit.run(Error, options),
        RangeError,
        "weight",
      );
    }
    assertThrows(() => limit.tryAcquire(2), TypeError, "options");
    assertEquals([limit.size, limit.waiting], [2, 0]);
  });

  test("that no longer fit are rejected, wherever they stand in line", async () => {
    const limit = new Semaphore({ capacity: 4 });
    const held = limit.tryAcquire({ weight: 4 });
    const calls = [4, 2, 3, 1].map((weight) => limit.acquire({ weight }));
    limit.capacity = 2;
    assertEquals([limit.size, limit.waiting], [0, 2]);
    for (const call of [calls[0], calls[2]]) {
      await assertRejects(() => call, RangeError, "the capacity of 2");
    }
    held.release();
    (await calls[1]).release();
    await calls[3];
  });
});

describe("a Semaphore's priorities", () => {
  test("order the work that begins after a pause", async () => {
    const limit = new Semaphore({ capacity: 1 });
    limit.capacity = 0;
    const begun = [];
    for (const [i, priority] of [0, -1, 5, 0, 5, -0.5].entries()) {
      limit.run(() => begun.push(i), { priority });
    }
    await assertRejects(
      () => limit.run(Error, { priority: 9, weight: 9, timeout: 1 }),
      DOMException,
    );
    limit.capacity = 4;
    await limit.whenIdle();
    assertEquals(begun, [2, 4, 0, 3, 5, 1]);
  });

  test("are refused if they are not finite numbers", async () => {
    const limit = new Semaphore({ capacity: 1 });
    for (const priority of [NaN, Infinity, "1", null, 1n]) {
      assertThrows(
        () => limit.tryAcquire({ priority }),
        RangeError,
        "priority",
      );
      await assertRejects(
        () => limit.acquire({ priority }),
        RangeError,
        "priority",
      );
    }
    assertEquals([limit.size, limit.waiting], [1, 0]);
  });
});

/** What a semaphore should do, by a plain list of its calls. */
class Model {
  calls = [];

  constructor(capacity) {
    this.capacity = capacity;
  }

  that(state) {
    return this.calls.filter((call) => call.expected === state);
  }

  get size() {
    const held = this.that("held").reduce((sum, { weight }) => sum + weight, 0);
    return Math.max(0, this.capacity - held);
  }

  serve() {
    for (const call of this.that("waiting")) {
      const isTooHeavy = this.capacity > 0 && call.weight > this.capacity;
      if (isTooHeavy) call.expected = "RangeError";
    }
    const line = this.that("waiting").sort((a, b) => b.priority - a.priority);
    for (const call of line) {
      if (call.weight > this.size) break;
      call.expected = "held";
    }
  }
}

const priorityOf = (pick) => [0, 0, 0, 1, 2.5, -1, -7][pick % 7];

function actionsOn(limit, model, clock) {
  const pickOf = (calls, pick) => calls[pick % calls.length];
  return {
    acquire(pick) {
      const stop = new AbortController();
      const weight = 1 + pick % 4;
      const timeout = pick % 3 === 0 ? 10 : undefined;
      const priority = priorityOf(pick);
      const call = {
        weight,
        priority,
        timeout,
        stop,
        expected: "waiting",
        state: "waiting",
      };
      model.calls.push(call);
      limit.acquire({ weight, priority, timeout, signal: stop.signal }).then(
        (permit) => Object.assign(call, { permit, state: "held" }),
        ({ name }) => call.state = name,
      );
    },
    tryAcquire(pick) {
      const weight = 1 + pick % (model.capacity || 9);
      const priority = priorityOf(pick);
      const fits = weight <= model.size &&
        model.that("waiting").every((call) => call.priority < priority);
      const permit = limit.tryAcquire({ weight, priority });
      assertEquals(permit !== undefined, fits);
      if (fits) {
        model.calls.push({ weight, permit, expected: "held", state: "held" });
      }
    },
    release(pick) {
      const call = pickOf(model.calls.filter(({ permit }) => permit), pick);
      if (call === undefined) return;
      call.permit.release();
      Object.assign(call, { expected: "released", state: "released" });
    },
    abort(pick) {
      const call = pickOf(model.that("waiting"), pick);
      if (call === undefined) return;
      call.stop.abort();
      call.expected = "AbortError";
    },
    resize(pick) {
      model.capacity = pick % 6;
      limit.capacity = model.capacity;
    },
    tick() {
      clock.tick(10);
      // Each timeout may let the next call through before its own comes.
      for (const call of model.calls) {
        if (call.timeout && call.expected === "waiting") {
          call.expected = "TimeoutError";
        }
        model.serve();
      }
    },
  };
}

test("a Semaphore with weights, priorities and a changing capacity does what a model does", () => {
  const names = [
    "acquire",
    "acquire",
    "acquire",
    "tryAcquire",
    "release",
    "release",
    "abort",
    "resize",
    "tick",
  ];
  const steps = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat()), {
    maxLength: 60,
    size: "max",
  });
  const outcomes = new Set();
  return faking(async (clock) => {
    const property = fc.asyncProperty(steps, async (steps) => {
      const limit = new Semaphore({ capacity: 4 });
      const model = new Model(4);
      const actions = actionsOn(limit, model, clock);
      const idleCalls = [];
      let [idleCount, expectedIdleCount] = [0, 0];
      for (const [name, pick] of steps) {
        actions[name](pick);
        model.serve();
        const counts = [model.size, model.that("waiting").length];
        assertEquals([limit.size, limit.waiting], counts);
        const isIdle =
          model.that("held").length + model.that("waiting").length === 0;
        idleCalls.push(limit.whenIdle().then(() => idleCount++));
        await quiet();
        expectedIdleCount = isIdle ? idleCalls.length : expectedIdleCount;
        assertEquals(idleCount, expectedIdleCount);
        for (const { state, expected } of model.calls) {
          assertEquals(state, expected);
          outcomes.add(state);
        }
      }
    });
    await fc.assert(property, { seed: 30, numRuns: 300 });
    assert(outcomes.size === 6, `It saw only ${[...outcomes]}`);
  });
});
