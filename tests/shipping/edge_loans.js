import { assertEquals } from "@std/assert";
import { test } from "../support/deadline.js";
import { CURRENT_DATE, withWorkerd } from "../support/workerd.js";

async function runCases(fetch) {
  const call = async (...path) => (await fetch(`/${path.join("/")}`)).json();
  const afterEnded = async (name) => {
    await call("abandon", name);
    return call("borrow", name);
  };
  const afterLive = async (name, action) => {
    const holder = call(action, name);
    while ((await call("look", name)).length === 0);
    return (await Promise.all([call("borrow", name), holder]))[0];
  };
  const outcomes = await Promise.all([
    afterEnded("permit"),
    afterEnded("lease"),
    afterEnded("step"),
    afterLive("slow", "hold"),
    afterLive("blocked", "block"),
    call("borrow", "module"),
  ]);
  assertEquals(outcomes, [
    ["borrowed"],
    ["create", "destroy", "create", "borrowed"],
    ["create", "create", "borrowed"],
    ["held", "released", "borrowed"],
    ["held", "released", "borrowed"],
    ["TimeoutError"],
  ]);
}

test(
  "in workerd, a loan is taken back from a request that is gone, and from no other",
  () =>
    withWorkerd(
      "tests/shipping/fixtures/edge_loans.js",
      { date: CURRENT_DATE, durableClass: "Room", isQuiet: true },
      runCases,
    ),
  120_000,
);

test("in workerd, a request that has just ended takes no permit with it", () =>
  withWorkerd(
    "tests/shipping/fixtures/edge_last_moment.js",
    { date: CURRENT_DATE, isQuiet: true },
    async (fetch) => {
      const call = async (path) => (await fetch(path)).json();
      assertEquals(await call("/linger"), 1);
      assertEquals(await call("/borrow"), "borrowed");
    },
  ));
