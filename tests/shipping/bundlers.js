// The manual's recipe for bundlers, in real builds, and what a user is told without it.

import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { describe } from "@std/testing/bdd";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { visit } from "../support/browsers.js";
import { test } from "../support/deadline.js";
import { ISOLATED } from "../support/pages.js";
import {
  execute,
  outputOf,
  read,
  ROOT,
  snippetsOf,
  tool,
} from "../support/project.js";
import { withDirectory } from "../support/scratch.js";
import { withServer } from "../support/server.js";

const SLOW = 180_000;
const PAGE = "docs/runtimes.md";
/** Its package has the bundlers, so that `npm test` need not install them. */
const BUNDLERS = join(ROOT, "tests/shipping/bundlers");
const VITE = join(BUNDLERS, "node_modules/vite/bin/vite.js");

const RECIPE = {
  ...snippetsOf(PAGE, (code) => code),
  "vite.config.js": read(PAGE).match(/^\/\/ vite.config.js.*?(?=^```)/ms)[0],
};

let prepared;

/** Calls `work` with a project that has `files`, and the npm package installed. */
async function withProject(files, work) {
  prepared ??= Promise.all([
    outputOf("npm", ["ci"], { cwd: BUNDLERS, timeout: SLOW }),
    outputOf("node", ["scripts/build.mjs"], { timeout: SLOW }),
  ]);
  await prepared;
  return withDirectory(
    { "package.json": '{ "type": "module" }', ...files },
    (cwd) => {
      for (const name of ["package.json", "dist"]) {
        const to = join(cwd, "node_modules/@sluice/queues", name);
        cpSync(join(ROOT, name), to, { recursive: true });
      }
      return work(cwd);
    },
  );
}

/** Calls `work` with a page for `script`, and a promise of what it prints or throws. */
function withReportingPage(script, work) {
  const { promise, resolve } = Promise.withResolvers();
  const listener = async (request) => {
    resolve(await request.text());
    return new Response(null, {
      headers: { "Access-Control-Allow-Origin": "*" },
    });
  };
  return withServer(listener, (origin) =>
    work(
      `<!doctype html><script>
        console.log = (body) => fetch("${origin}", { method: "POST", body });
        onerror = (message) => console.log(message);
      </script><script type="module" src="/${script}"></script>`,
      promise,
    ));
}

async function visitVite(command, cwd, report) {
  const args = [VITE, command, "--host", "127.0.0.1", "--port", "0"];
  const vite = spawn("node", args, {
    cwd,
    stdio: ["pipe", "pipe", "inherit"],
    timeout: SLOW,
  });
  const ended = once(vite, "close");
  try {
    for await (const line of createInterface({ input: vite.stdout })) {
      const [port] = line.match(/(?<=127\.0\.0\.1:\D*(\d+m)?)\d{4,5}/) ?? [];
      if (port) {
        return await visit("Chromium", `http://127.0.0.1:${port}/`, report);
      }
    }
    throw new Error("Vite did not start");
  } finally {
    vite.kill("SIGKILL");
    await ended;
  }
}

function runInVite(files, command) {
  return withReportingPage(
    "page.ts",
    (html, report) =>
      withProject({ ...files, "index.html": html }, async (cwd) => {
        if (command === "preview") {
          await outputOf("node", [VITE, "build"], { cwd, timeout: SLOW });
        }
        return await visitVite(command, cwd, report);
      }),
  );
}

function webpack(entry, cwd) {
  const code = `const [context, entry] = process.argv.slice(1);
    const output = { path: context + "/out", publicPath: "/" };
    require("webpack")({ mode: "production", context, entry, output }, (error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(stats.toString());
    });`;
  return outputOf("node", ["-e", code, cwd, entry], {
    cwd: BUNDLERS,
    timeout: SLOW,
  });
}

describe("the recipe for bundlers", () => {
  test("works in Vite's build", async () => {
    assertEquals(await runInVite(RECIPE, "preview"), "HI");
  }, SLOW);

  test("works in Vite's dev server", async () => {
    assertEquals(await runInVite(RECIPE, "dev"), "HI");
  }, SLOW);

  test("is named by the error for a URL that Vite has inlined", async () => {
    const page = `import { WorkerPool } from "@sluice/queues";
      await new WorkerPool(new URL("./page_worker.ts", import.meta.url)).run("shout", "hi");`;
    const message = await runInVite({ ...RECIPE, "page.ts": page }, "preview");
    assertStringIncludes(message, "new WorkerPool(() => new Worker(new URL(");
  }, SLOW);

  test("works in webpack's build", () => {
    // Without a loader for TypeScript.
    const files = snippetsOf(
      PAGE,
      (code) => code.replaceAll(".ts", ".js").replace(": string", ""),
    );
    return withProject(files, async (cwd) => {
      await webpack("./page.js", cwd);
      const printed = await withReportingPage("main.js", (html, report) => {
        const site = ({ url }) => {
          const path = join(cwd, "out", new URL(url).pathname);
          const isScript = path.endsWith(".js") && existsSync(path);
          const headers = {
            ...ISOLATED,
            "Content-Type": isScript ? "text/javascript" : "text/html",
          };
          return new Response(isScript ? readFileSync(path) : html, {
            headers,
          });
        };
        return withServer(site, (origin) => visit("Chromium", origin, report));
      });
      assertEquals(printed, "HI");
    });
  }, SLOW);
});

test("webpack takes only the structure that is imported", () => {
  const code =
    'import { LimitedQueue } from "@sluice/queues"; console.log(LimitedQueue);';
  return withProject({ "one.js": code }, async (cwd) => {
    await webpack("./one.js", cwd);
    const { length } = readFileSync(join(cwd, "out/main.js"));
    assert(length < 6000, `It has ${length} bytes`);
  });
}, SLOW);

describe("bun build --compile, with the pool in a subfolder", () => {
  const [command] = read(PAGE).match(/^bun build --compile .*/m);
  const compileAndRun = (main, worker) =>
    withProject({
      "main.ts":
        `import { shout } from "./jobs/pool.ts"; await shout(${main});`,
      "jobs/tasks.ts": RECIPE["page_worker.ts"],
      "jobs/pool.ts": `import { WorkerPool } from "@sluice/queues";
        export async function shout(url) {
          await using pool = new WorkerPool(${worker}, { workers: 1 });
          console.log(await pool.run("shout", "hi").catch(({ message }) => message));
        }`,
    }, async (cwd) => {
      await outputOf(tool("bun"), command.split(" ").slice(1), { cwd });
      return (await execute(join(cwd, "app"), [])).stdout;
    });

  test("works with a URL from the entry point", async () => {
    const url = 'new URL("./jobs/tasks.ts", import.meta.url)';
    assertEquals(await compileAndRun(url, "url"), "HI\n");
  }, SLOW);

  test(
    "names the cure for a URL from the subfolder, in few words",
    async () => {
      const url = 'new URL("./tasks.ts", import.meta.url)';
      for (const worker of [url, `() => new Worker(${url})`]) {
        const message = await compileAndRun("", worker);
        assertStringIncludes(message, "relative to the first entry point");
        assert(message.length < 300, message);
      }
    },
    SLOW,
  );
});
