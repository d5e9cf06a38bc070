import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { RateGate } from "../../mod.ts";
import { onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { range, spawn } from "../support/threads.js";

describe("RateGate", () => {
  test("counts the calls that wait on this object", async () => {
    const gate = new RateGate({ limit: 1, interval: 60_000 });
    const stop = new AbortController();
    const calls = Promise.allSettled(range(3).map(() => gate.pass(stop)));
    assertEquals([gate.waiting, RateGate.attach(gate.handle).waiting], [2, 0]);
    stop.abort();
    await calls;
    assertEquals(gate.waiting, 0);
  });

  test("keeps four workers together to one limit", async () => {
    const [limit, interval] = [10, 40];
    const gate = new RateGate({ limit, interval });
    const passes = await Promise.all(
      range(4).map((id) =>
        spawn(
          async ({ RateGate }, handle, isSync) => {
            const gate = RateGate.attach(handle);
            const spans = [];
            while (spans.length < 25) {
              const before = Date.now();
              if (isSync) gate.passSync();
              else await gate.pass();
              spans.push([before, Date.now()]);
            }
            return spans;
          },
          gate.handle,
          id % 2 === 0,
        )
      ),
    );
    // A pass lies somewhere between the start and the end of its call.
    const spans = passes.flat();
    for (const [start] of spans) {
      const inside = spans.filter(([before, after]) =>
        before >= start && after <= start + interval
      );
      assert(inside.length <= limit, `${inside.length} passes in one interval`);
    }
  });

  test("says how long it is until a pass is free", () =>
    onClock((tick) => {
      const gate = new RateGate({ limit: 2, interval: 100 });
      const waits = [30, 50, 21, 0].map((ms) => {
        const { retryAfter } = gate;
        assertEquals(gate.tryPass(), retryAfter === 0);
        return tick(ms), retryAfter;
      });
      assertEquals([...waits, gate.retryAfter], [0, 0, 21, 0, 30]);
    }));

  test("uses up no pass when looked at, timed out or aborted", async () => {
    const gate = new RateGate({ limit: 1, interval: 2 ** 40 });
    await assertRejects(
      () => gate.pass({ signal: AbortSignal.abort() }),
      DOMException,
    );
    assertEquals([
      gate.isLimited,
      gate.isLimited,
      gate.tryPass(),
      gate.isLimited,
    ], [false, false, true, true]);
    await assertRejects(
      () => gate.pass({ timeout: 5 }),
      DOMException,
      "Timed out",
    );
    assertThrows(
      () => gate.passSync({ timeout: 5 }),
      DOMException,
      "Timed out",
    );
  });

  test("serves one object's waiters in order", async () => {
    const gate = new RateGate({ limit: 2, interval: 2 });
    const order = [];
    await Promise.all(
      range(9).map((i) => gate.pass().then(() => order.push(i))),
    );
    assertEquals(order, range(9));
  });

  test("is shut for one interval at most when the clock is set back", () => {
    const gate = new RateGate({ limit: 2, interval: 10 });
    const { now } = Date;
    const passesAt = (
      time,
    ) => (Date.now = () => time, range(3).filter(() => gate.tryPass()).length);
    try {
      assertEquals([1e9, 500, 510, 511].map(passesAt), [2, 0, 0, 2]);
    } finally {
      Date.now = now;
    }
  });

  test("refuses a bad limit or interval", () => {
    for (const limit of [0, 1.5, "1"]) {
      assertThrows(
        () => new RateGate({ limit, interval: 1 }),
        RangeError,
        "limit",
      );
    }
    for (const interval of [0, -1, NaN, Infinity, "1"]) {
      assertThrows(
        () => new RateGate({ limit: 1, interval }),
        RangeError,
        "interval",
      );
    }
  });
});
