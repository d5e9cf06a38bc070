import { assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, ROOT, SOURCE, tool } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { cpSync } from "node:fs";
import { join } from "node:path";

describe("deno bench", () => {
  test("runs with nothing installed, and names the peers that it leaves out", () =>
    withDirectory({}, async (cwd) => {
      for (const path of [...SOURCE, "bench", "deno.json", "package.json"]) {
        cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
      }
      const args = ["bench", "--filter", "SpscRing"];
      const output = await outputOf(tool("deno"), args, { cwd });
      assertStringIncludes(output, "ringbuf.js is left out");
      assertStringIncludes(output, "| SpscRing");
    }));
});
