import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** The files and folders of the library itself. */
export const SOURCE = [
  "mod.ts",
  "atomic",
  "blocking",
  "codec",
  "internal",
  "limited",
  "mpmc",
  "pool",
  "spsc",
  "store",
  "wait",
  "workers",
];

export function read(path) {
  return readFileSync(join(ROOT, path), "utf8");
}

/** The path of a dev dependency's command. */
export function tool(name) {
  return join(ROOT, "node_modules/.bin", name);
}

/**
 * The TypeScript blocks of a page, by file name. A block that starts with a
 * comment such as `// worker.ts` has that name.
 */
export function snippetsOf(page, rewrite) {
  const blocks = read(page).matchAll(/^```ts\n(.*?)^```/gms);
  return Object.fromEntries([...blocks].map(([, block], i) => {
    const code = rewrite(block);
    return [code.match(/^\/\/ (\w+\.\w+)\n/)?.[1] ?? `snippet_${i}.ts`, code];
  }));
}

/** Resolves with `{ code, stdout, stderr }`. A process that overruns is killed. */
export function execute(
  command,
  args,
  { timeout = 55_000, cwd = ROOT, env } = {},
) {
  const options = {
    timeout,
    cwd,
    killSignal: "SIGKILL",
    maxBuffer: 1 << 26,
    env: { ...process.env, NO_COLOR: "1", ...env },
  };
  return new Promise((resolve) => {
    execFile(
      command,
      args,
      options,
      (error, stdout, stderr) =>
        resolve({
          code: error ? error.code ?? error.signal : 0,
          stdout,
          stderr,
        }),
    );
  });
}

/** The same, for a process that must succeed. Resolves with its output. */
export async function outputOf(command, args, options) {
  const { code, stdout, stderr } = await execute(command, args, options);
  if (code === 0) return stdout;
  throw new Error(
    `${command} ${args.join(" ")} ended with ${code}\n${stdout}${stderr}`,
  );
}

/** The command and arguments that run a script on the current runtime. */
export function script(path, ...args) {
  const flags = process.versions.deno
    ? ["run", "-A", "--v8-flags=--expose-gc"]
    : [];
  return [process.execPath, [...flags, path, ...args]];
}

/** What a script prints as JSON, on the current runtime. */
export async function reportOf(path, ...args) {
  return JSON.parse(await outputOf(...script(path, ...args)));
}

/** The manual's pages, in the project or in an installed package. */
export function pagesOf(root) {
  const names = readdirSync(join(root, "docs")).filter((name) =>
    name.endsWith(".md")
  );
  return ["README.md", ...names.map((name) => `docs/${name}`)];
}

/** The manual's links to a file or heading that is not there. */
export function deadLinks(root) {
  const anchorsOf = (path) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
    );
  return pagesOf(root).flatMap((page) => {
    const from = join(root, page);
    return [
      ...readFileSync(from, "utf8").matchAll(
        /\]\((?!https:)([^)#]*)#?([^)]*)\)/g,
      ),
    ]
      .filter(([, file, anchor]) => {
        const to = file ? join(dirname(from), file) : from;
        return !existsSync(to) || anchor && !anchorsOf(to).includes(anchor);
      }).map(([link]) => `${page}: ${link}`);
  });
}
