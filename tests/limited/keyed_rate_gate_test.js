import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { KeyedRateGate } from "../../mod.ts";
import { faking, isSettledSoon, onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { range } from "../support/threads.js";

const RATE = { limit: 2, interval: 100 };

describe("KeyedRateGate", () => {
  test("compares keys as a Map does", () => {
    const gate = new KeyedRateGate({ limit: 1, interval: 60_000 });
    const keys = [1, "1", NaN, undefined, "__proto__", {}, {}];
    assertEquals(keys.filter((key) => !gate.tryPass(key)), []);
    assertEquals(keys.filter((key) => gate.tryPass(key)), []);
    assertEquals(gate.size, keys.length);
  });

  test("lets no made-up keys reset a limit, and makes no entry for a look", () =>
    onClock((tick) => {
      const gate = new KeyedRateGate({ ...RATE, capacity: 3 });
      gate.tryPass("ada", { weight: 2 });
      assertEquals([gate.remaining("x"), gate.retryAfter("y")], [2, 0]);
      assertEquals(gate.size, 1);
      tick(40);
      assertEquals(range(1000).filter((key) => gate.tryPass(key)), [0, 1]);
      assertEquals([gate.tryPass("ada"), gate.retryAfter("new")], [false, 61]);
      tick(61);
      assertEquals([gate.size, gate.tryPass("new")], [2, true]);
    }));

  test("holds its limit when the clock is set back", () =>
    onClock((tick) => {
      const gate = new KeyedRateGate(RATE);
      gate.tryPass("ada", { weight: 2 });
      tick(-3_600_000);
      assertEquals([gate.tryPass("ada"), gate.retryAfter("ada")], [false, 101]);
      tick(101);
      assertEquals(gate.remaining("ada"), 2);
    }));

  test("serves a key's calls in order, and holds up no other key", async () => {
    const gate = new KeyedRateGate({ limit: 2, interval: 20 });
    const order = [];
    const pass = (key, weight) =>
      gate.pass(key, { weight }).then(() => order.push(key + weight));
    await Promise.all([pass("a", 1), pass("a", 2), pass("a", 1), pass("b", 2)]);
    assertEquals([order, gate.waiting], [["a1", "b2", "a2", "a1"], 0]);
  });

  test("uses no pass for a wait that fails, and has a timer only for a wait", () =>
    faking(async (clock) => {
      const gate = new KeyedRateGate(RATE);
      await gate.pass("ada");
      assertEquals(clock.countTimers(), 0);
      const stop = new AbortController();
      const aborted = gate.pass("ada", { weight: 2, signal: stop.signal });
      const late = gate.pass("ada", { timeout: 10 });
      assertEquals([await isSettledSoon(late), gate.waiting], [false, 2]);
      clock.tick(10);
      await assertRejects(() => late, DOMException, "Timed out");
      stop.abort("stop");
      assertEquals(await assertRejects(() => aborted), "stop");
      assertEquals([gate.remaining("ada"), gate.waiting], [1, 0]);
      await clock.tickAsync(1000);
      assertEquals([gate.size, clock.countTimers()], [0, 0]);
    }));

  test("gives a place to each of many keys that wait for one", () =>
    faking(async (clock) => {
      const gate = new KeyedRateGate({ ...RATE, capacity: 5000 });
      const order = [];
      for (const key of range(20_000)) {
        gate.pass(key).then(() => order.push(key));
      }
      await clock.tickAsync(303);
      assertEquals(order, range(20_000));
    }));

  test("refuses bad arguments", async () => {
    for (const name of ["limit", "interval", "capacity"]) {
      for (const bad of [0, -1, NaN, Infinity, "1", null]) {
        const options = { ...RATE, [name]: bad };
        assertThrows(() => new KeyedRateGate(options), RangeError, name);
      }
    }
    const gate = new KeyedRateGate(RATE);
    for (const weight of [0, 3, 1.5, "1"]) {
      assertThrows(() => gate.tryPass(1, { weight }), RangeError, "weight");
      await assertRejects(() => gate.pass(1, { weight }), RangeError, "weight");
    }
    assertThrows(() => gate.tryPass(1, 2), TypeError, "options");
    await assertRejects(() => gate.pass(1, 2), TypeError, "options");
    assertEquals(gate.size, 0);
  });
});
