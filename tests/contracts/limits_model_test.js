import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import fc from "fast-check";
import { QueueClosedError, ResourcePool, Semaphore } from "../../mod.ts";
import { faking, isSettledSoon } from "../support/clock.js";
import { test } from "../support/deadline.js";
import { logged, manual, quiet } from "../support/limits.js";

const take = (limit, options) =>
  (limit.acquire ?? limit.lease).call(limit, options);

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
