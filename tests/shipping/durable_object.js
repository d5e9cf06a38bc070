import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { setTimeout as delay } from "node:timers/promises";
import { test } from "../support/deadline.js";
import { CURRENT_DATE, withWorkerd } from "../support/workerd.js";

/** workerd evicts an object after ten seconds without a request. */
const EVICTED_MS = 13_000;

function withObjects(work) {
  const options = { date: CURRENT_DATE, durableClass: "Room" };
  return withWorkerd(
    "tests/shipping/fixtures/durable_object.js",
    options,
    (fetch) =>
      work(async (...path) => (await fetch(`/${path.join("/")}`)).json()),
  );
}

describe("a Durable Object", () => {
  test(
    "is kept in memory by a persistent wait, and by nothing else",
    () =>
      withObjects(async (call) => {
        const uses = ["idle", "notPersistent", "persistent"];
        const before = [];
        for (const use of uses) before.push(await call(use, "start"));
        assertEquals(before.map(({ timers }) => timers), [0, 0, 1]);
        await delay(EVICTED_MS);
        const after = await Promise.all(uses.map((use) => call(use, "look")));
        const hasStayed = after.map(({ id }, i) => id === before[i].id);
        assertEquals(hasStayed, [false, false, true]);
      }),
    60_000,
  );

  test("serves a wait that is not persistent, from a later request", () =>
    withObjects(async (call) => {
      await call("room", "listen");
      assertEquals((await call("room", "tell")).heard, "told");
    }));
});
