// The rules by which a worker is blamed for a cancelled task. They are about fractions of
// a second under load, so these tests give the times and the worker's counts themselves.

import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { CancelDeadlines } from "../../workers/owner/_cancel_deadlines.ts";
import { test } from "../support/deadline.js";

const CHECK_MS = 50;
const END_MS = 10_000;
const CANCELLED = 1;
const WANTED = 2;

/**
 * Cancels a task that never ends, and gives the time at which each verdict is first
 * given. `behave` tells how the status differs from that of a worker which reads its
 * pings and has nothing to answer.
 */
function verdictsOf(behave) {
  const status = {};
  const deadlines = new CancelDeadlines(status);
  const firstTimes = {};
  deadlines.add(CANCELLED, 0);
  for (let time = 0; time <= END_MS; time += CHECK_MS) {
    const quiet = { current: 0, read: time, hasUnread: false, finished: 0 };
    Object.assign(status, quiet, behave(time, deadlines));
    const verdict = deadlines.judge(time, (id) => id === WANTED, 0);
    firstTimes[verdict] ??= time;
  }
  delete firstTimes["in time"];
  return firstTimes;
}

describe("a worker whose cancelled task goes on", () => {
  test("is overdue after a second", () => {
    assertEquals(verdictsOf(() => ({})), { "all overdue": 1000 });
  });

  test("is only partly overdue while a later cancel has time left", () => {
    const cancelAnother = (time, deadlines) => {
      if (time === 800) deadlines.add(3, time);
    };
    assertEquals(verdictsOf(cancelAnother), {
      "some overdue": 1000,
      "all overdue": 1800,
    });
  });

  test("has more time for as long as it works through its port", () => {
    const behave = (time) => ({ hasUnread: time < 3000 });
    assertEquals(verdictsOf(behave), { "all overdue": 3000 });
  });

  test("has more time for as long as it adds to many unread outcomes", () => {
    const behave = (time) => ({ finished: Math.min(time, 3000) });
    assertEquals(verdictsOf(behave), { "all overdue": 3500 });
  });

  test("gains no time by a few outcomes", () => {
    const behave = (time) => ({ finished: Math.min(time / CHECK_MS, 60) });
    assertEquals(verdictsOf(behave), { "all overdue": 1000 });
  });

  test("is blocked after a second in that task's function", () => {
    const behave = () => ({ current: CANCELLED, read: 0, hasUnread: true });
    assertEquals(verdictsOf(behave), { "blocked": 1000 });
  });

  test("is blocked after five seconds in code that may be any task's", () => {
    const behave = () => ({ read: 0, hasUnread: true });
    assertEquals(verdictsOf(behave), { "all overdue": 1000, "blocked": 5000 });
  });

  test("is never blocked in the function of a task that is wanted", () => {
    const behave = () => ({ current: WANTED, read: 0, hasUnread: true });
    assertEquals(verdictsOf(behave), { "all overdue": 1000 });
  });
});
