import { assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import {
  deadLinks,
  outputOf,
  read,
  ROOT,
  snippetsOf,
  tool,
} from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const SLOW = 400_000;

/** What the README tells a user of Node 20 to do. */
function asJavaScript(code) {
  return code.replaceAll(".ts", ".mjs").replace(
    /^(import )?type .*|<Job>|<typeof tasks>|: string/gm,
    "",
  );
}

const PROJECT = {
  ...snippetsOf("README.md", asJavaScript),
  "pool.js": read("tests/shipping/fixtures/pool.js"),
  "carrying.js": read("tests/support/carrying.js"),
  "package.json": '{ "type": "module" }',
  "main.js": read("tests/shipping/fixtures/two_threads.js"),
  "mixed.js": read("tests/shipping/fixtures/mixed.js"),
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

function installAndUse(specifier) {
  return withDirectory(PROJECT, async (cwd) => {
    await outputOf("npm", ["install", "--no-audit", "--no-fund", specifier], {
      cwd,
      timeout: SLOW,
    });
    const installed = join(cwd, "node_modules/@sluice/queues");
    assertEquals(deadLinks(installed), []);
    const files = readdirSync(installed);
    assertEquals(files.sort(), [
      "LICENSE",
      "README.md",
      "dist",
      "docs",
      "package.json",
    ]);
    for (
      const [command, ...args] of [["node"], [tool("deno"), "run", "-A"], [
        tool("bun"),
      ]]
    ) {
      assertEquals(
        await outputOf(command, [...args, "main.js"], { cwd }),
        "500500 0.5 50\n",
      );
      assertEquals(
        await outputOf(command, [...args, "pool.js"], { cwd }),
        "2 4 WorkerDiedError 6 6\n",
      );
    }
    assertEquals(
      await outputOf("node", ["main.mjs"], { cwd }),
      "1970-01-01T00:00:00.000Z\n",
    );
    assertEquals(await outputOf("node", ["pool.mjs"], { cwd }), "HI\n");
    await outputOf(tool("tsc"), [], { cwd });
  });
}

describe("the npm package", () => {
  test(
    "works on Node, Deno and Bun, and type-checks, from a tarball",
    () =>
      withDirectory({}, async (directory) => {
        await outputOf("npm", ["pack", "--pack-destination", directory]);
        await installAndUse(join(directory, readdirSync(directory)[0]));
      }),
    SLOW,
  );

  test("does the same from a git URL", async () => {
    const listing = await outputOf("git", [
      "ls-files",
      "-z",
      "--cached",
      "--others",
      "--exclude-standard",
    ]);
    const paths = listing.split("\0").filter((path) =>
      path && existsSync(join(ROOT, path))
    );
    await withDirectory(
      Object.fromEntries(
        paths.map((path) => [path, readFileSync(join(ROOT, path))]),
      ),
      async (cwd) => {
        const author = [
          "-c",
          "user.name=test",
          "-c",
          "user.email=test@example.invalid",
        ];
        for (
          const args of [["init"], ["add", "."], [
            ...author,
            "commit",
            "-m",
            "Test",
          ]]
        ) await outputOf("git", args, { cwd });
        await installAndUse(`git+file://${cwd}`);
      },
    );
  }, SLOW);
});
