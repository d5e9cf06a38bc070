import { assert, assertEquals } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { test } from "../support/deadline.js";
import { outputOf, read, ROOT } from "../support/project.js";
import { bundle } from "../support/bundle.js";
import { withDirectory } from "../support/scratch.js";
import { join } from "node:path";
import * as library from "../../mod.ts";

const STRUCTURES = Object.keys(library).filter((name) =>
  !/^[a-z]|Error/.test(name)
);
const WITH_CODEC = /Spsc|Mpmc|Growable|SharedLimited|Blocking/;

let built;

/** `root` is where the library's `mod.ts` or `mod.js` lies. */
function bundleOf(name, root, ...flags) {
  const mod = root === ROOT ? "mod.ts" : "mod.js";
  const source = `export { ${name} } from "${join(root, mod)}";` +
    (WITH_CODEC.test(name)
      ? `export { int32 } from "${join(root, "codec", mod)}";`
      : "");
  return withDirectory(
    { "entry.js": source },
    (directory) => bundle(join(directory, "entry.js"), ...flags),
  );
}

describe("a bundle of one structure", () => {
  for (const name of STRUCTURES) {
    test(`has only what ${name} uses, and the size that the docs give`, async () => {
      const code = await bundleOf(name, ROOT);
      const inside = STRUCTURES.filter((other) =>
        new RegExp(`var ${other} = class`).test(code)
      );
      // Only these two have a default codec, and with it long items.
      const extras = ["new TextEncoder", "var Chunks"].map((text) =>
        code.includes(text)
      );
      const hasDefault = name === "BlockingQueue" || name === "WorkerPool";
      assertEquals([inside, ...extras], [[name], hasDefault, hasDefault]);
      assert(!code.includes("var Schema"), "It has the code for schemas");
      const isLocal = /^(Async|Keyed|Limited|Object|Resource|Semaphore)/.test(
        name,
      );
      assertEquals(code.includes("Atomics."), !isLocal);
      const size = (await bundleOf(name, ROOT, "--minify")).length / 1000;
      const documented = read("docs/runtimes.md").match(
        new RegExp(`\\| ${name} +\\| +(\\d+) kB`),
      )?.[1];
      assert(
        Math.abs(size - documented) < 1,
        `${name} is ${size} kB, not ${documented}`,
      );
    });

    test(`is no larger for ${name} from the npm package than from the source`, async () => {
      built ??= outputOf("node", ["scripts/build.mjs"]);
      await built;
      const source = await bundleOf(name, ROOT, "--minify");
      const npm = await bundleOf(name, join(ROOT, "dist"), "--minify");
      assert(
        npm.length < 1.01 * source.length,
        `${npm.length} against ${source.length}`,
      );
    });
  }
});
