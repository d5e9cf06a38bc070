// Seeded mixes of calls, on a pool whose steps succeed, fail, hang and arrive late.

import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { AsyncLocalStorage } from "node:async_hooks";
import { ResourcePool } from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { quiet } from "../support/limits.js";

const TICK = 10;

/** Keeps the books of a pool from outside: its calls, its resources and its steps. */
class Ledger {
  waiting = [];
  loans = [];
  resources = [];
  /** The steps that have not been settled. */
  steps = [];
  faults = [];
  caller = new AsyncLocalStorage();

  constructor(clock, settings) {
    this.clock = clock;
    this.settings = settings;
    this.pool = new ResourcePool({
      ...settings,
      create: () => this.#create(),
      validate: settings.validates ? (it) => this.#validate(it) : undefined,
      destroy: (it) => this.#destroy(it),
      onError() {},
    });
  }

  /** The steps that still hold a place. */
  get liveSteps() {
    const { stepTimeout } = this.settings;
    return this.steps.filter(({ at }) => this.clock.now - at < stepTimeout);
  }

  get placesTaken() {
    return this.loans.length + this.pool.size + this.liveSteps.length;
  }

  expect(condition, fault) {
    if (!condition) this.faults.push(fault);
  }

  #begin(name, result) {
    if (this.settings.sync.includes(name)) return result(true);
    const { promise, resolve, reject } = Promise.withResolvers();
    const settle = (verdict) => resolve(result(verdict));
    const call = this.caller.getStore();
    this.steps.push({ name, call, at: this.clock.now, settle, reject });
    return promise;
  }

  #create() {
    this.expect(
      this.liveSteps.length + this.loans.length < this.pool.capacity,
      "too many",
    );
    this.expect(
      this.waiting.includes(this.caller.getStore()),
      "made for no call",
    );
    return this.#begin("create", () => {
      const resource = { bornAt: this.clock.now, isLent: false, destroys: 0 };
      this.resources.push(resource);
      return resource;
    });
  }

  #validate(resource) {
    this.expect(
      !resource.isLent && resource.destroys === 0,
      "checked out of turn",
    );
    resource.isUnchecked = true;
    return this.#begin("validate", (verdict) => {
      resource.isUnchecked = !verdict;
      return verdict;
    });
  }

  #destroy(resource) {
    this.expect(!resource.isLent, "destroyed while lent");
    resource.destroys++;
    return this.#begin("destroy", () => {});
  }

  lease(timeout) {
    const call = { stop: new AbortController() };
    const options = { signal: call.stop.signal, timeout };
    this.waiting.push(call);
    this.caller.run(call, () => this.pool.lease(options)).then(
      (lease) => this.#onLoan(call, lease),
      () => this.waiting.splice(this.waiting.indexOf(call), 1),
    );
  }

  #onLoan(call, lease) {
    const resource = lease.value;
    const age = this.clock.now - resource.bornAt;
    this.expect(this.waiting.shift() === call, "served out of turn");
    this.expect(!resource.isLent, "lent twice");
    this.expect(resource.destroys === 0, "lent though destroyed");
    this.expect(!resource.isUnchecked, "lent unchecked");
    this.expect(age < this.settings.maxLifetime, "lent though too old");
    resource.isLent = true;
    this.loans.push(lease);
  }

  giveBack(pick, how) {
    const [lease] = this.loans.splice(pick % this.loans.length, 1);
    if (lease === undefined) return;
    lease.value.isLent = false;
    lease.value.isUnchecked = this.settings.validates;
    lease[how]();
  }

  takeStep(pick) {
    return this.steps.splice(pick % this.steps.length, 1)[0];
  }

  check() {
    const { pool, waiting, liveSteps } = this;
    assertEquals(this.faults, []);
    assertEquals([pool.waiting, pool.inUse], [
      waiting.length,
      this.loans.length,
    ]);
    const alive = this.resources.filter(({ destroys }) => destroys === 0);
    const checked = liveSteps.filter(({ name }) => name === "validate");
    assertEquals(
      alive.length,
      pool.inUse + pool.size + checked.length,
      "A resource is lost",
    );
    const isExhausted = pool.size === 0 && this.placesTaken >= pool.capacity;
    for (const call of waiting) {
      const hasStep = liveSteps.some((step) =>
        step.name !== "destroy" && step.call === call
      );
      assert(hasStep || isExhausted, "A call waits for another call's step");
    }
  }
}

const ACTIONS = {
  lease: (ledger, pick) => ledger.lease(pick % 3 === 0 ? 2 * TICK : undefined),
  release: (ledger, pick) => ledger.giveBack(pick, "release"),
  discard: (ledger, pick) => ledger.giveBack(pick, "discard"),
  settle: (ledger, pick) => ledger.takeStep(pick)?.settle(pick % 5 > 0),
  fail: (ledger, pick) => ledger.takeStep(pick)?.reject("failed"),
  abort: ({ waiting }, pick) => waiting[pick % waiting.length]?.stop.abort(),
  resize: ({ pool }, pick) => pool.capacity = 1 + pick % 5,
  tick: ({ clock }) => clock.tick(TICK),
};
const OFTEN = ["lease", "lease", "release", "settle", "settle", "tick"];

const times = fc.constantFrom(TICK, 3 * TICK, Infinity);
const settings = fc.record({
  capacity: fc.integer({ min: 1, max: 5 }),
  stepTimeout: times,
  idleTimeout: times,
  maxLifetime: times,
  validates: fc.boolean(),
  sync: fc.subarray(["create", "validate", "destroy"], { maxLength: 2 }),
});
const programs = fc.array(
  fc.tuple(fc.constantFrom(...Object.keys(ACTIONS), ...OFTEN), fc.nat()),
  { maxLength: 80, size: "max" },
);

async function play(clock, settings, program) {
  const ledger = new Ledger(clock, settings);
  async function act(name, pick) {
    ACTIONS[name](ledger, pick);
    await quiet();
    ledger.check();
  }
  for (const [name, pick] of program) await act(name, pick);
  const closed = ledger.pool.close();
  while (ledger.loans.length + ledger.steps.length > 0) {
    await act(ledger.loans.length > 0 ? "release" : "settle", 1);
  }
  assert(await isSettledSoon(closed), "It does not close");
  assertEquals([ledger.waiting, clock.countTimers()], [[], 0]);
  for (const { destroys } of ledger.resources) assertEquals(destroys, 1);
}

test("a ResourcePool loses no resource, and holds no call up for another's step", () =>
  faking((clock) =>
    fc.assert(
      fc.asyncProperty(settings, programs, (...args) => play(clock, ...args)),
      { seed: 30, numRuns: 600 },
    )
  ));
