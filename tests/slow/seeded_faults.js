import { assert } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, script } from "../support/project.js";

describe("a WorkerPool amid seeded faults", () => {
  test(
    "settles each call once, and runs each task at most once, among deaths",
    async () => {
      const output = await outputOf(
        ...script("tests/slow/programs/pool_chaos.js", "20000"),
        { timeout: 100_000 },
      );
      for (const report of JSON.parse(output)) {
        assert(Object.values(report).every((count) => count > 0), output);
      }
    },
    110_000,
  );

  test(
    "keeps its promises where any two features meet, among deaths",
    async () => {
      const program = script("tests/slow/programs/pool_mix.js", "6000");
      const output = await outputOf(...program, { timeout: 290_000 });
      for (const report of JSON.parse(output)) {
        const { items, reserved, dropped, nested } = report;
        assert(items * reserved * dropped * nested > 0, output);
      }
    },
    300_000,
  );
});
