import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { execute, pagesOf, ROOT, snippetsOf } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import process from "node:process";
import { importSource, runSnippetsOf, SCRATCH } from "../support/manual.js";

describe("the manual", () => {
  for (const page of pagesOf(ROOT).filter((page) => page !== "README.md")) {
    if (Object.keys(snippetsOf(page, importSource)).length === 0) continue;
    test(
      `has snippets that run and print what they say in ${page}`,
      () => runSnippetsOf(page),
      90_000,
    );
  }

  if (process.versions.deno) {
    test("has snippets that type-check, where a type error shows", () => {
      // Deno passes over excluded files without failing.
      const files = { "fault.ts": 'export const n: number = "";' };
      for (const page of pagesOf(ROOT)) {
        for (
          const [name, code] of Object.entries(snippetsOf(page, importSource))
        ) {
          files[`${page}/${name}`] = code;
        }
      }
      return withDirectory(files, async (cwd) => {
        const args = ["check", ...Object.keys(files)];
        const { stderr } = await execute(process.execPath, args, {
          cwd,
          timeout: 110_000,
        });
        const places = stderr.match(/(?<=^ +at file:.*\/)\w+\.ts(?=:\d+)/gm);
        assertEquals(places, ["fault.ts"], stderr);
      }, SCRATCH);
    }, 120_000);
  }
});
