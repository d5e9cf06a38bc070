// Not named after what it tests: `deno bench` would take it for a benchmark.

import { assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, ROOT, tool } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { cpSync } from "node:fs";
import { join } from "node:path";

describe("deno bench", () => {
  test("runs in a fresh clone, and names the peers that it leaves out", () =>
    withDirectory({}, async (cwd) => {
      const tracked = await outputOf("git", ["ls-files"]);
      for (const path of tracked.trim().split("\n")) {
        cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
      }
      const args = ["bench", "--cached-only", "--filter", "SpscRing"];
      const output = await outputOf(tool("deno"), args, { cwd });
      assertStringIncludes(output, "ringbuf.js is left out");
      assertStringIncludes(output, "| SpscRing");
    }));
});
