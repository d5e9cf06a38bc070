// The reference as `deno doc` renders it, which is what JSR shows.

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as library from "../../mod.ts";
import { test } from "../support/deadline.js";
import { importSource } from "../support/manual.js";
import { outputOf, read, ROOT, tool } from "../support/project.js";
import { withDirectory } from "../support/scratch.js";

const CLASSES = Object.entries(library).filter(([name]) => /^[A-Z]/.test(name));

/** The names of an instance's methods and accessors, with the inherited ones. */
function membersOf(prototype) {
  if (prototype === Object.prototype || prototype === Error.prototype) {
    return [];
  }
  const names = Reflect.ownKeys(prototype)
    .filter((key) => key !== "constructor")
    .map((key) => typeof key === "symbol" ? `[${key.description}]` : key);
  return [...names, ...membersOf(Object.getPrototypeOf(prototype))];
}

/** The first paragraph under a member's heading, if the page has one. */
function textOf(page, member) {
  const entries = page.split("docEntryHeader");
  const entry = entries.find((it) => it.includes(`.html">${member}</a>`));
  return entry?.split("</section>")[0].match(/<p>(.+)/)?.[1];
}

/** Calls `work` with a function that gives the page of a symbol. */
function withPages(work) {
  return withDirectory({}, async (output) => {
    await outputOf(tool("deno"), [
      "doc",
      "--html",
      `--output=${output}`,
      "mod.ts",
    ]);
    work((name) => readFileSync(join(output, "~", `${name}.html`), "utf8"));
  });
}

describe("the rendered pages", () => {
  test("have every member of a class on its page, with its text", () =>
    withPages((pageOf) => {
      const missing = [];
      for (const [name, { prototype }] of CLASSES) {
        const page = pageOf(name);
        for (const member of membersOf(prototype)) {
          if (!textOf(page, member)) missing.push(`${name}.${member}`);
        }
      }
      assertEquals(missing, []);
    }));

  test("have a page for every codec, and show each class once", () =>
    withPages((pageOf) => {
      for (const name of Object.keys(library.codecs)) {
        assertStringIncludes(pageOf("codecs"), `codecs.${name}.html`);
        assertStringIncludes(pageOf(`codecs.${name}`), "<p>");
      }
      for (const [name] of CLASSES) {
        assertEquals(pageOf(name).match(/id="constructors/g)?.length, 1, name);
      }
    }));

  test("begin with programs that run", () => {
    const front = read("mod.ts").replace(/^ \* ?/gm, "");
    const blocks = front.matchAll(/^```ts ignore\n\/\/ (\S+)\n(.*?)^```/gms);
    const files = Object.fromEntries(
      [...blocks].map(([, name, code]) => [name, importSource(code)]),
    );
    return withDirectory(files, async (cwd) => {
      const run = (name) =>
        outputOf(tool("deno"), ["run", "-R", "--check", name], { cwd });
      assertEquals(await run("main.ts"), "1970-01-01T00:00:00.000Z\n");
      assertEquals(await run("pool.ts"), "HI\n");
    });
  });

  test("begin with how to install, and with links to pages that are published", () => {
    const front = read("mod.ts");
    const { name, publish } = JSON.parse(read("deno.json"));
    assertStringIncludes(front, `deno add jsr:${name}`);
    const paths = [...front.matchAll(/\]\(\.\/([^)#]*)/g)].map(([, path]) =>
      path
    );
    assert(paths.includes("docs/guide.md"));
    for (const path of paths) {
      assert(existsSync(join(ROOT, path)), path);
      assert(publish.include.includes(path.split("/")[0]), path);
    }
  });
});
