// The other pages' programs run in tests/slow/manual.js.

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { importSource, runSnippetsOf, SCRATCH } from "../support/manual.js";
import {
  deadLinks,
  execute,
  ROOT,
  script,
  snippetsOf,
} from "../support/project.js";
import { withDirectory } from "../support/scratch.js";

describe("the manual", () => {
  test("has snippets that run and print what they say in README.md", () =>
    runSnippetsOf("README.md"));

  test("has no dead link", () => assertEquals(deadLinks(ROOT), []));

  test("has a first example that does not hang if its worker exits", () => {
    const files = snippetsOf("README.md", importSource);
    files["worker.ts"] = 'import process from "node:process"; process.exit();';
    return withDirectory(files, async (cwd) => {
      const { code, stderr } = await execute(...script("main.ts"), { cwd });
      assertStringIncludes(stderr, "the queue is closed (worker ended)");
      assertEquals(code, 1);
    }, SCRATCH);
  });

  test("has a first example that reports its worker's mistake, and ends", () => {
    const files = snippetsOf("README.md", importSource);
    files["worker.ts"] = files["worker.ts"].replace("(workerData)", "({})");
    return withDirectory(files, async (cwd) => {
      const { code, stderr } = await execute(...script("main.ts"), { cwd });
      assertStringIncludes(stderr, "expected the handle of a BlockingQueue");
      assert(code !== "SIGKILL", "It hung");
    }, SCRATCH);
  });
});
