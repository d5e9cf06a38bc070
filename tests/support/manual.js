import { assertStringIncludes } from "@std/assert";
import { outputOf, ROOT, script, snippetsOf } from "./project.js";
import { withDirectory } from "./scratch.js";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

export const SCRATCH = join(ROOT, ".tmp");

export function importSource(code) {
  const root = pathToFileURL(ROOT);
  return code.replace(
    /"@sluice\/queues(?:\/(\w+))?"/g,
    (_, folder = ".") => `"${new URL(`${folder}/mod.ts`, root)}"`,
  );
}

/** Runs the programs of a page, and checks what they say that they print. */
export function runSnippetsOf(page) {
  const snippets = snippetsOf(page, importSource);
  const names = Object.keys(snippets);
  return withDirectory(snippets, async (cwd) => {
    // A worker runs only if another snippet starts it.
    for (const name of names.filter((name) => !name.includes("worker"))) {
      const output = await outputOf(...script(name), { cwd });
      const started = names.filter((other) => snippets[name].includes(other));
      const code = [name, ...started].map((each) => snippets[each]).join(
        "",
      );
      for (const [, line] of code.matchAll(/\/\/ Prints: (.*)/g)) {
        assertStringIncludes(output, line);
      }
    }
  }, SCRATCH);
}
