import {
  assert,
  assertEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe } from "@std/testing/bdd";
import { DEEP, explore, QUICK, withSearches } from "../explorer/explore.js";
import { callsOf, isLinearizable } from "../explorer/linearize.js";
import { modelOf } from "../explorer/models.js";
import { parse } from "../explorer/operations.js";
import { PLANTED_BUGS, withBug } from "../explorer/planted_bugs.js";
import { scenarioNamed, SCENARIOS } from "../explorer/scenarios.js";
import { Violation } from "../explorer/search.js";
import { test } from "../support/deadline.js";
import { outputOf, script } from "../support/project.js";

describe("the explorer", () => {
  const groups = Object.groupBy(SCENARIOS, ({ name }) => name.split(":")[0]);
  for (const [group, scenarios] of Object.entries(groups)) {
    test(
      `finds no fault in ${group}`,
      () =>
        withSearches(scenarios, (search) => {
          const { schedules, deaths } = explore(search, QUICK);
          assert(schedules > 1 && deaths > 1);
        }),
      400_000,
    );
  }

  for (const bug of PLANTED_BUGS) {
    test(
      `catches ${bug[0]}, and replays it`,
      () =>
        withBug(
          bug,
          (root) =>
            withSearches([scenarioNamed(bug[1])], (search) => {
              const found = assertThrows(
                () => explore(search, { ...DEEP, random: 0 }),
                Violation,
              );
              assertStringIncludes(found.message, bug[5] ?? bug[1]);
              const again = assertThrows(
                () => search.check(found.turns),
                Violation,
              );
              assertEquals(again.message, found.message);
            }, root),
        ),
      120_000,
    );
  }

  test("replays a schedule from the command line", async () => {
    const args = ["replay", "mpmc: hand-over", "3,1"];
    const output = await outputOf(...script("tests/explorer/main.js", ...args));
    assertStringIncludes(output, "but first thread 1");
  });

  test('accepts an "empty" only while the enqueue is under way', () => {
    const model = modelOf({ kind: "mpmc", capacity: 1 });
    const passes = (...events) =>
      isLinearizable(callsOf(events, [parse("offer 1"), parse("poll")]), model);
    assertEquals(passes([0, 0], [1, 0], [0, 0, true], [1, 0, null]), true);
    assertEquals(passes([0, 0], [0, 0, true], [1, 0], [1, 0, null]), false);
  });
});
