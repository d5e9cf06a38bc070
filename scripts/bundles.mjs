// The JavaScript of the npm package. Each worker loads the library again, and a runtime
// takes longer over many small files than over their code. So the code lies in two
// bundles, and each entry point only re-exports from them:
//
//   mod.js, workers/mod.js ──▶ bundles/all.js: the worker pool ──▶ bundles/shared.js
//   the other entry points ──▶ bundles/queues.js ─────────────────────────▲
//
// A user's bundler drops what it does not need from them, as no module has a side effect.
// The edits below make that plain to each bundler. They move no line, for the source maps.

import { build } from "esbuild";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { runInNewContext } from "node:vm";

const COMMON = { bundle: true, format: "esm", target: "es2022", write: false };
const ROOT = "./mod.ts";
const WORKERS = "./workers/mod.ts";

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** Makes up a module for each key of `sources`, which exports all that its list does. */
function unions(sources) {
  return {
    name: "unions",
    setup(plugin) {
      const namespace = "union";
      plugin.onResolve(
        { filter: /^\w+$/ },
        ({ path }) => ({ path, namespace }),
      );
      plugin.onLoad({ filter: /./, namespace }, ({ path }) => ({
        contents: sources[path].map((from) => `export * from "${from}";`).join(
          "\n",
        ),
        resolveDir: ".",
      }));
    },
  };
}

/**
 * esbuild calls a class `_Name` if it refers to itself, which would show in stacks and in
 * `name`. A space takes the underscore's place, so that the source map stays right.
 */
function restoreClassNames(code) {
  const names = [...code.matchAll(/^var (\w+) = class _\1\b/gm)].map((
    [, name],
  ) => name);
  return names.reduce(
    (code, name) => code.replace(new RegExp(`\\b_${name}\\b`, "g"), ` ${name}`),
    code,
  );
}

/**
 * webpack takes a key such as `[Symbol.toStringTag]`, or `extends Error`, for a side effect,
 * unless told. The other classes stay bare, as an engine parses the inside of such a
 * wrapper twice.
 */
function markClassesPure(code) {
  const classes = /^var (\w+) = class(?: {2}\1)?(.*?^\});$/gms;
  return code.replace(classes, (whole, name, rest) => {
    const seemsImpure = /\[Symbol\.|^ extends Error /.test(rest);
    if (!seemsImpure) return whole;
    return `var ${name} = /* @__PURE__ */ (() => class ${name}${rest})();`;
  });
}

/**
 * Turns a constant such as `CACHE_LINE + 1` into its number. In a user's bundle, esbuild would
 * keep each of them, for fear of a side effect. `known` gathers the values.
 */
function foldConstants(code, known) {
  const constant = /^var ([A-Z][A-Z\d_]*) = ([A-Z\d_e ()*+<-]+);$/gm;
  return code.replace(constant, (_, name, expression) => {
    known[name] = runInNewContext(expression, known);
    return `var ${name} = ${known[name]};`;
  });
}

function edit(code, knownConstants) {
  const named = restoreClassNames(code);
  const pure = markClassesPure(named);
  return foldConstants(pure, knownConstants);
}

async function writeCode(folders) {
  const queues = folders.filter((path) => path !== WORKERS);
  const { outputFiles } = await build({
    ...COMMON,
    entryPoints: ["all", "queues"],
    plugins: [unions({ all: folders, queues })],
    splitting: true,
    chunkNames: "shared",
    sourcemap: true,
    // The package has the files. Without them, Deno gives the bundle's name with their lines.
    sourcesContent: false,
    outdir: "dist/bundles",
  });
  const known = {};
  // The shared one first, as the others use its constants.
  const isShared = ({ path }) => path.endsWith("shared.js");
  outputFiles.sort((a, b) => isShared(b) - isShared(a));
  for (const { path, text } of outputFiles) {
    const isMap = path.endsWith(".map");
    write(path, isMap ? text : edit(text, known));
  }
}

async function exportsOf(entry) {
  const { metafile } = await build({
    ...COMMON,
    entryPoints: [entry],
    metafile: true,
  });
  return Object.values(metafile.outputs)[0].exports;
}

async function writeEntryPoint(entry) {
  const names = (await exportsOf(entry)).filter((name) => name !== "codecs");
  const reexport = (from) => `export { ${names.join(", ")} } from "${from}";\n`;
  const path = `dist/${entry.replace(/\.ts$/, ".js")}`;
  if (entry === ROOT) {
    const codecs = 'export * as codecs from "./codec/mod.js";\n';
    write(path, reexport("./bundles/all.js") + codecs);
  } else {
    write(
      path,
      reexport(`../bundles/${entry === WORKERS ? "all" : "queues"}.js`),
    );
  }
}

/** `exports` has the source file of each entry point. */
export async function writeBundles(exports) {
  const entries = Object.values(exports);
  await writeCode(entries.filter((entry) => entry !== ROOT));
  await Promise.all(entries.map(writeEntryPoint));
}
