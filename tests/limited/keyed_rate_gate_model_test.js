// Random programs on a KeyedRateGate, against a plain list of all passes.

import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { KeyedRateGate } from "../../mod.ts";
import { faking, onClock } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { quiet } from "../support/limits.js";
import { range } from "../support/threads.js";

const OPTIONS = { limit: 5, interval: 10, capacity: 3 };

class Model {
  time = 0;
  passes = [];

  keysAt(time) {
    return this.passes.filter(({ at }) => time - at <= OPTIONS.interval)
      .map(({ key }) => key);
  }

  get size() {
    return new Set(this.keysAt(this.time)).size;
  }

  remaining(key, time = this.time) {
    const keys = this.keysAt(time);
    const used = keys.filter((other) => other === key).length;
    const isShutOut = used === 0 && new Set(keys).size === OPTIONS.capacity;
    return isShutOut ? 0 : OPTIONS.limit - used;
  }

  retryAfter(key) {
    return range(99).find((ms) => this.remaining(key, this.time + ms) > 0);
  }

  tryPass(key, weight) {
    if (this.remaining(key) < weight) return false;
    this.passes.push(...range(weight).map(() => ({ key, at: this.time })));
    return true;
  }
}

const STEPS = fc.array(
  fc.record({
    action: fc.constantFrom("try", "pass", "pass", "abort"),
    key: fc.nat(4),
    weight: fc.constantFrom(1, 1, 1, 2, 5),
    pause: fc.constantFrom(0, 0, 0, 1, 1, 2, 7),
  }),
  { maxLength: 60, size: "max" },
);

function checkTries(steps, tick) {
  const [gate, model] = [new KeyedRateGate(OPTIONS), new Model()];
  for (const { key, weight, pause } of steps) {
    tick(pause);
    model.time += pause;
    const look = (it) => [it.retryAfter(key), it.remaining(key), it.size];
    assertEquals(look(gate), look(model));
    assertEquals(gate.tryPass(key, { weight }), model.tryPass(key, weight));
  }
}

/** Each pass is within the limits and in its key's order, and no call waits needlessly. */
async function checkWaits(steps, clock) {
  const [gate, model] = [new KeyedRateGate(OPTIONS), new Model()];
  let waiting = [];
  const faults = [];
  const leave = (call) => waiting = waiting.filter((other) => other !== call);
  const record = (call) => {
    const first = waiting.find(({ key }) => key === call.key) ?? call;
    if (first !== call || !model.tryPass(call.key, call.weight)) {
      faults.push(call);
    }
    leave(call);
  };
  const check = async () => {
    await quiet();
    assertEquals([faults, gate.waiting], [[], waiting.length]);
    for (const [key, [first]] of Map.groupBy(waiting, ({ key }) => key)) {
      assert(model.remaining(key) < first.weight, `${key} could pass`);
    }
  };
  const tick = () => {
    model.time++;
    clock.tick(1);
    return check();
  };
  for (const { action, key, weight, pause } of steps) {
    const stop = new AbortController();
    const call = { key, weight, stop };
    if (action === "abort") waiting.at(-key)?.stop.abort();
    else if (action === "pass") {
      waiting.push(call);
      gate.pass(key, { weight, signal: stop.signal })
        .then(() => record(call), () => leave(call));
    } else if (gate.tryPass(key, { weight })) record(call);
    await check();
    for (const _ of range(pause)) await tick();
  }
  while (waiting.length > 0) await tick();
}

describe("KeyedRateGate agrees with a model", () => {
  test("on what passes, and when", () =>
    onClock((tick) =>
      fc.assert(fc.property(STEPS, (steps) => checkTries(steps, tick)), {
        numRuns: 500,
      })
    ));

  test("on calls that wait, for a pass or for a place", () =>
    fc.assert(
      fc.asyncProperty(
        STEPS,
        (steps) => faking((clock) => checkWaits(steps, clock)),
      ),
      { numRuns: 200 },
    ));
});
