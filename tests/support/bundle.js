import { outputOf } from "./project.js";

/** Bundles a module as a web application's build would. */
export function bundle(entry, ...flags) {
  return outputOf("node_modules/.bin/esbuild", [
    entry,
    "--bundle",
    "--format=esm",
    "--target=es2022",
    ...flags,
  ]);
}
