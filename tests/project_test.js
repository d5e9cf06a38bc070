import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "./support/deadline.js";
import { execute, outputOf, read, ROOT, script } from "./support/project.js";
import { withDirectory } from "./support/scratch.js";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md")).map(
    (name) => `docs/${name}`,
  ),
];

/**
 * The TypeScript blocks of a page, as files. A block that starts with a comment
 * such as `// worker.ts` has that name, and runs only if another starts it.
 */
function snippetsOf(page) {
  const blocks = [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map((
    [, code],
  ) => code);
  return Object.fromEntries(blocks.map((code, i) => [
    code.match(/^\/\/ (\w+\.ts)\n/)?.[1] ?? `snippet_${i}.ts`,
    code.replace(/"@sluice\/queues(\/\w+)?"/g, '"../..$1/mod.ts"'),
  ]));
}

/** With a planted fault, as Deno passes over excluded files without failing. */
async function checkTypes(names, cwd) {
  writeFileSync(join(cwd, "fault.ts"), 'export const n: number = "";');
  const { stderr } = await execute(process.execPath, ["check", "fault.ts"], {
    cwd,
  });
  assertStringIncludes(stderr, "TS2322");
  await outputOf(process.execPath, ["check", ...names], { cwd });
}

describe("the manual", () => {
  for (const page of PAGES) {
    const snippets = snippetsOf(page);
    const names = Object.keys(snippets);
    if (names.length === 0) continue;
    test(`has snippets that run and print what they say in ${page}`, () =>
      withDirectory(snippets, async (cwd) => {
        for (const name of names.filter((name) => !name.includes("worker"))) {
          const output = await outputOf(...script(name), { cwd });
          const started = names.filter((other) =>
            snippets[name].includes(other)
          );
          const code = [name, ...started].map((each) => snippets[each]).join(
            "",
          );
          for (const [, line] of code.matchAll(/\/\/ Prints: (.*)/g)) {
            assertStringIncludes(output, line);
          }
        }
        if (process.versions.deno) await checkTypes(names, cwd);
      }, join(ROOT, ".tmp")));
  }

  test("has a first example that reports its worker's mistake, and ends", () => {
    const files = snippetsOf("README.md");
    files["worker.ts"] = files["worker.ts"].replace("256", "128");
    return withDirectory(files, async (cwd) => {
      const { code, stderr } = await execute(...script("main.ts"), { cwd });
      assertStringIncludes(stderr, "received string(128)");
      assert(code !== "SIGKILL", "It hung");
    }, join(ROOT, ".tmp"));
  });
});

describe("the project", () => {
  test("has the same name, version and exports in both manifests", () => {
    const [jsr, npm] = ["deno.json", "package.json"].map((file) =>
      JSON.parse(read(file))
    );
    const built = Object.entries(jsr.exports).map(([key, path]) => {
      const stem = path.replace(/^\.(.*)\.ts$/, "./dist$1");
      return [key, { types: `${stem}.d.ts`, default: `${stem}.js` }];
    });
    assertEquals([npm.name, npm.version, npm.exports, npm.dependencies], [
      jsr.name,
      jsr.version,
      Object.fromEntries(built),
      undefined,
    ]);
  });

  test("imports one way, and nothing of a runtime's own", () => {
    const LAYERS = {
      atomic: 0,
      codec: 1,
      spsc: 2,
      mpmc: 2,
      pool: 3,
      limited: 3,
      blocking: 4,
    };
    for (const [folder, layer] of Object.entries(LAYERS)) {
      for (const name of readdirSync(join(ROOT, folder))) {
        const code = read(`${folder}/${name}`).replace(
          /\/\*.*?\*\/|\/\/.*?$/gms,
          "",
        );
        for (const [, from] of code.matchAll(/from "(?!\.\/)(.*)"/g)) {
          assert(
            LAYERS[from.split("/")[1]] < layer,
            `${folder}/${name} imports ${from}`,
          );
        }
        assertEquals(
          code.match(/\b(Deno\.|Bun\.|eval\(|new Function|: any\b|as any\b)/),
          null,
        );
      }
    }
  });
});
