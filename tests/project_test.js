import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "./support/deadline.js";
import {
  deadLinks,
  execute,
  outputOf,
  pagesOf,
  read,
  ROOT,
  script,
  snippetsOf,
  SOURCE,
} from "./support/project.js";
import { withDirectory } from "./support/scratch.js";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";

const SCRATCH = join(ROOT, ".tmp");

function filesOf(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".ts")).map((name) => join(folder, name));
}

function importSource(code) {
  return code.replace(/"@sluice\/queues(\/\w+)?"/g, '"../..$1/mod.ts"');
}

describe("the manual", () => {
  for (const page of pagesOf(ROOT)) {
    const snippets = snippetsOf(page, importSource);
    const names = Object.keys(snippets);
    if (names.length === 0) continue;
    test(`has snippets that run and print what they say in ${page}`, () =>
      withDirectory(snippets, async (cwd) => {
        // A worker runs only if another snippet starts it.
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
        if (process.versions.deno) {
          await outputOf(process.execPath, ["check", ...names], { cwd });
        }
      }, SCRATCH));
  }

  test("has no dead link", () => assertEquals(deadLinks(ROOT), []));

  // Deno passes over excluded files without failing.
  if (process.versions.deno) {
    test("has its snippets where a type error shows", () =>
      withDirectory(
        { "fault.ts": 'export const n: number = "";' },
        async (cwd) => {
          const { stderr } = await execute(process.execPath, [
            "check",
            "fault.ts",
          ], { cwd });
          assertStringIncludes(stderr, "TS2322");
        },
        SCRATCH,
      ));
  }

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

  test("has no circle of imports, even of types", () => {
    const sound = new Set();
    const visit = (path, trail) => {
      assert(!trail.includes(path), [...trail, path].join(" → "));
      if (sound.has(path)) return;
      for (
        const [, from] of read(path).matchAll(/^(?! \*).* from "(\..*)"/gm)
      ) {
        visit(join(dirname(path), from), [...trail, path]);
      }
      sound.add(path);
    };
    visit("mod.ts", []);
    const unreached = SOURCE.filter((path) => !path.includes(".")).flatMap((
      folder,
    ) => filesOf(folder))
      .filter((path) => !sound.has(path));
    assertEquals(unreached, []);
  });

  test("lets the pool's parts reach other folders only by their entry points", () => {
    for (const path of filesOf("workers")) {
      for (const [, from] of read(path).matchAll(/^[^ ].* from "(.*)";$/gm)) {
        const target = join(dirname(path), from);
        const isOwn = dirname(target) === dirname(path) ||
          dirname(target) === "workers" ||
          dirname(path) === "workers" &&
            /^workers.(owner|worker)./.test(target);
        const isEntry = /(for_workers|protocol.mod)\.ts$/.test(target);
        assert(isOwn || isEntry, `${path} imports ${from}`);
      }
    }
  });

  test("imports one way, and nothing of a runtime's own", () => {
    const LAYERS = {
      internal: 0,
      atomic: 1,
      wait: 2,
      codec: 3,
      store: 4,
      spsc: 5,
      mpmc: 5,
      pool: 6,
      limited: 6,
      blocking: 7,
      workers: 8,
    };
    for (const [folder, layer] of Object.entries(LAYERS)) {
      for (const path of filesOf(folder)) {
        const code = read(path).replace(
          /\/\*.*?\*\/|\/\/.*?$/gms,
          "",
        );
        for (const [, from] of code.matchAll(/from "(.*)"/g)) {
          const [target] = join(dirname(path), from).split("/");
          const isBelow = target === folder || LAYERS[target] < layer;
          assert(from.startsWith(".") && isBelow, `${path} imports ${from}`);
        }
        assertEquals(
          code.match(/\b(Deno\.|Bun\.|eval\(|new Function|: any\b|as any\b)/),
          null,
        );
      }
    }
  });
});
