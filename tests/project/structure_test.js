import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "../support/deadline.js";
import { read, ROOT, SOURCE } from "../support/project.js";

function filesOf(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".ts")).map((name) => join(folder, name));
}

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
        const isGenerator = path === "codec/typed/_generate.ts";
        assertEquals(/\bconstruct\(Function/.test(code), isGenerator, path);
      }
    }
  });
});
