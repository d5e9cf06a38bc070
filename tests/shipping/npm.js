// The manual's ways to install, line for line, and its first programs after each.

import { assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { withClone } from "../support/clone.js";
import { test } from "../support/deadline.js";
import {
  deadLinks,
  outputOf,
  read,
  ROOT,
  snippetsOf,
  SOURCE,
  tool,
} from "../support/project.js";
import { withDirectory } from "../support/scratch.js";

const SLOW = 400_000;
const NPM_VERSIONS = ["10.9.11", "12.2.3"];
const RUNTIMES = {
  Node: ["node", "--enable-source-maps"],
  Deno: [tool("deno"), "run", "-A"],
  Bun: [tool("bun")],
};

/** What the README tells a user of Node 20 to do. */
function asJavaScript(code) {
  return code.replaceAll(".ts", ".mjs").replace(
    /^(import )?type .*|<Job>|<typeof tasks>|: string/gm,
    "",
  );
}

const README_PROGRAMS = snippetsOf("README.md", (code) => code);
const PROJECT = {
  ...README_PROGRAMS,
  ...snippetsOf("README.md", asJavaScript),
  "package.json": '{ "type": "module" }',
  "carrying.js": read("tests/support/carrying.js"),
  "pool.js": read("tests/shipping/fixtures/pool.js"),
  "two_threads.js": read("tests/shipping/fixtures/two_threads.js"),
  "mixed.js": read("tests/shipping/fixtures/mixed.js"),
  "entry_points.js": read("tests/shipping/fixtures/entry_points.js"),
  "consumer.ts": read("tests/shipping/fixtures/consumer.ts"),
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      strict: true,
      exactOptionalPropertyTypes: true,
      skipLibCheck: false,
      noEmit: true,
      target: "es2022",
      module: "nodenext",
      types: [],
    },
    files: ["consumer.ts"],
  }),
};

/** The one line of a page that starts with `start`, for the clone at `path`. */
function lineOf(page, start, clone) {
  const lines = read(page).split("\n").filter((line) => line.startsWith(start));
  assertEquals(lines.length, 1);
  return lines[0].replaceAll("/path/to/clone", clone);
}

/** Calls `work` with a function that runs a line of shell, where `npm` has that version. */
function withNpm(version, work) {
  return withDirectory({ "package.json": "{}" }, async (home) => {
    await outputOf("npm", ["install", `npm@${version}`], {
      cwd: home,
      timeout: SLOW,
    });
    // Without this project's tools, which a user does not have.
    const others = process.env.PATH.split(":").filter((path) =>
      !path.startsWith(ROOT)
    );
    const env = {
      PATH: [join(home, "node_modules/.bin"), ...others].join(":"),
    };
    const shell = (line, cwd) =>
      outputOf("sh", ["-c", line], { cwd, env, timeout: SLOW });
    assertEquals(await shell("npm --version", home), `${version}\n`);
    await work(shell);
  });
}

async function runReadme([command, ...flags], extension, cwd) {
  const run = (name) =>
    outputOf(command, [...flags, `${name}.${extension}`], { cwd });
  assertEquals(await run("main"), "1970-01-01T00:00:00.000Z\n");
  assertEquals(await run("pool"), "HI\n");
}

async function checkInstalled(cwd) {
  const installed = join(cwd, "node_modules/@sluice/queues");
  assertEquals(deadLinks(installed), []);
  assertEquals(
    readdirSync(installed).sort(),
    [
      "CHANGELOG.md",
      "LICENSE",
      "README.md",
      "dist",
      "docs",
      "package.json",
      ...SOURCE,
    ].sort(),
  );
  for (const [runtime, [command, ...flags]] of Object.entries(RUNTIMES)) {
    const run = (name) => outputOf(command, [...flags, name], { cwd });
    await runReadme(RUNTIMES[runtime], runtime === "Node" ? "mjs" : "ts", cwd);
    assertEquals(await run("two_threads.js"), "500500 0.5 50\n");
    assertEquals(await run("pool.js"), "2 4 WorkerDiedError 6 6\n");
    const { faults, stack } = JSON.parse(await run("entry_points.js"));
    assertEquals(faults, []);
    const [, path, line] = stack.match(
      /new Semaphore \((?:file:..)?(.*):(\d+):/,
    );
    const lines = readFileSync(path, "utf8").split("\n");
    assertStringIncludes(lines[line - 1], 'capacityOf("Semaphore"');
    assertStringIncludes(
      path,
      runtime === "Bun" ? "shared.js" : "semaphore.ts",
    );
  }
  await outputOf(tool("tsc"), [], { cwd });
}

for (const version of NPM_VERSIONS) {
  describe(`with npm ${version}`, () => {
    test(
      "a fresh clone starts, tests, and gives a tarball that works everywhere",
      () =>
        withNpm(version, (shell) =>
          withClone(async (clone) => {
            assertStringIncludes(
              await shell("npm start -- scripts", clone),
              "setup.mjs",
            );
            // Both runners of `npm test`, on one of its files.
            for (const start of ["npx deno task test:file", "npx bun test"]) {
              await shell(lineOf("CONTRIBUTING.md", start, clone), clone);
            }
            await shell(lineOf("README.md", "(cd ", clone), clone);
            await withDirectory(PROJECT, async (cwd) => {
              await shell(lineOf("README.md", "npm install", clone), cwd);
              await checkInstalled(cwd);
            });
            await withDirectory(README_PROGRAMS, async (cwd) => {
              await shell(
                lineOf("README.md", "bun add", clone).replace(
                  "bun",
                  tool("bun"),
                ),
                cwd,
              );
              await runReadme(RUNTIMES.Bun, "ts", cwd);
            });
          })),
      SLOW,
    );

    test(
      "the package works everywhere from a git URL",
      () =>
        withNpm(
          version,
          (shell) =>
            withClone((clone) =>
              withDirectory(PROJECT, async (cwd) => {
                await shell(
                  lineOf("docs/runtimes.md", "npm install", clone),
                  cwd,
                );
                await checkInstalled(cwd);
              })
            ),
        ),
      SLOW,
    );
  });
}

test(
  "Deno runs the README's programs from a clone that is linked",
  () =>
    withClone((clone) => {
      const config = lineOf("README.md", '{ "links"', clone);
      return withDirectory(
        { ...README_PROGRAMS, "deno.json": config },
        (cwd) => runReadme([tool("deno"), "run", "-R"], "ts", cwd),
      );
    }),
  SLOW,
);

describe("the source of a clone that is linked", () => {
  const LIBS = [undefined, ["deno.ns", "dom", "esnext"], ["deno.worker"]];
  const library = 'export * from "@sluice/queues";';

  for (const types of [undefined, "20.9.5", "24.19.5", "26.6.12"]) {
    const files = types
      ? { "main.ts": `import "node:fs"; ${library}`, "package.json": "{}" }
      : { "main.ts": library };

    const check = async (clone, cwd) => {
      if (types) {
        await outputOf("npm", ["install", `@types/node@${types}`], { cwd });
      }
      for (const lib of LIBS) {
        const config = { links: [clone], compilerOptions: { lib } };
        writeFileSync(join(cwd, "deno.json"), JSON.stringify(config));
        await outputOf(tool("deno"), ["check", "main.ts"], { cwd });
      }
    };

    test(
      `type-checks beside ${
        types ? `@types/node ${types}` : "no types of Node"
      }`,
      () =>
        withClone((clone) => withDirectory(files, (cwd) => check(clone, cwd))),
      SLOW,
    );
  }
});
