// Not named after what it tests: `deno bench` would take it for a benchmark.

import { assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { withClone } from "../support/clone.js";
import { outputOf, tool } from "../support/project.js";

describe("deno bench", () => {
  test("runs in a fresh clone, and names the peers that it leaves out", () =>
    withClone(async (cwd) => {
      const args = ["bench", "--cached-only", "--filter", "SpscRing"];
      const output = await outputOf(tool("deno"), args, { cwd });
      assertStringIncludes(output, "ringbuf.js is left out");
      assertStringIncludes(output, "| SpscRing");
    }));
});
