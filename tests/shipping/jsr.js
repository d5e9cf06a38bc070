import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import * as library from "../../mod.ts";
import { bundle } from "../support/bundle.js";
import { test } from "../support/deadline.js";
import {
  execute,
  outputOf,
  read,
  ROOT,
  SOURCE,
  tool,
} from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { withServer } from "../support/server.js";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const { name, version, exports } = JSON.parse(read("deno.json"));
const deno = Deno.execPath();

/** The paths that `deno publish` would upload. It fails on slow types. */
async function publishedFiles() {
  const { code, stderr } = await execute(deno, [
    "publish",
    "--dry-run",
    "--allow-dirty",
  ]);
  assertEquals(code, 0, stderr);
  const root = pathToFileURL(ROOT).href;
  return [...stderr.matchAll(/(file:\S+) \(/g)].map(([, url]) =>
    url.slice(root.length)
  );
}

describe("the JSR package", () => {
  test("has only the library and its manual", async () => {
    const tops = new Set(
      (await publishedFiles()).map((path) => path.split("/")[0]),
    );
    assertEquals(
      [...tops].sort(),
      [...SOURCE, "CHANGELOG.md", "LICENSE", "README.md", "deno.json", "docs"]
        .sort(),
    );
  });

  test("documents every module and public symbol", async () => {
    const modules = Object.values(exports);
    await outputOf(deno, ["doc", "--lint", ...modules]);
    for (const module of modules) assertStringIncludes(read(module), "@module");
  });

  test("has examples that type-check", () => {
    const flags = [
      "--doc-only",
      "--import-map",
      "tests/adapter/import_map.json",
    ];
    return outputOf(deno, ["check", ...flags, ...SOURCE], { timeout: 170_000 });
  }, 180_000);

  // JSR makes them from the source, so they lack the npm build's lib directive.
  test("has declarations that type-check without esnext", () => {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      lib: ["es2022", "dom"],
      module: "nodenext",
      types: [],
    };
    const files = {
      "package.json": '{ "type": "module" }',
      "tsconfig.json": JSON.stringify({ compilerOptions, files: ["mod.d.ts"] }),
    };
    return withDirectory(files, async (cwd) => {
      const build = ["-p", "tsconfig.build.json", "--emitDeclarationOnly"];
      await outputOf(tool("tsc"), [...build, "--outDir", cwd]);
      assertEquals(await outputOf(tool("tsc"), [], { cwd }), "");
    });
  });

  test("shakes when it is built for npm, with no `sideEffects` at its root", () =>
    withDirectory({}, async (cwd) => {
      await outputOf(deno, [
        "pack",
        "--allow-dirty",
        "-o",
        join(cwd, "all.tgz"),
      ]);
      await outputOf("tar", ["xzf", "all.tgz"], { cwd });
      writeFileSync(join(cwd, "package/package.json"), '{ "type": "module" }');
      const sizeOf = async (name, mod) => {
        writeFileSync(
          join(cwd, "entry.js"),
          `export { ${name} } from "${mod}";`,
        );
        return (await bundle(join(cwd, "entry.js"), "--minify")).length;
      };
      for (
        const name of Object.keys(library).filter((it) => /^[A-Z]/.test(it))
      ) {
        const packed = await sizeOf(name, "./package/mod.js");
        const source = await sizeOf(name, join(ROOT, "mod.ts"));
        assert(
          packed < 1.05 * source + 3000,
          `${name}: ${packed} against ${source}`,
        );
      }
    }));

  test("runs a two-thread program when served in JSR's layout", async () => {
    const routes = {
      [`/${name}/meta.json`]: JSON.stringify({
        latest: version,
        versions: { [version]: {} },
      }),
    };
    const manifest = {};
    for (const path of await publishedFiles()) {
      const text = routes[`/${name}/${version}/${path}`] = read(path);
      const checksum = `sha256-${
        createHash("sha256").update(text).digest("hex")
      }`;
      manifest[`/${path}`] = {
        size: new TextEncoder().encode(text).length,
        checksum,
      };
    }
    routes[`/${name}/${version}_meta.json`] = JSON.stringify({
      manifest,
      exports,
    });
    const registry = ({ url }) => {
      const body = routes[new URL(url).pathname];
      return new Response(body, { status: body ? 200 : 404 });
    };
    const program = read("tests/shipping/fixtures/two_threads.js").replaceAll(
      '"@sluice',
      '"jsr:@sluice',
    );
    const output = await withServer(
      registry,
      (JSR_URL) =>
        withDirectory(
          {
            "main.js": program,
            "mixed.js": read("tests/shipping/fixtures/mixed.js"),
          },
          (cwd) =>
            outputOf(deno, ["run", "-A", "main.js"], {
              cwd,
              env: { JSR_URL, DENO_DIR: `${cwd}/cache` },
            }),
        ),
    );
    assertEquals(output, "500500 0.5 50\n");
  });
});
