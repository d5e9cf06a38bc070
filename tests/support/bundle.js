import { outputOf, tool } from "./project.js";

/** Bundles a module as a web application's build would. */
export function bundle(entry, ...flags) {
  return outputOf(tool("esbuild"), [
    entry,
    "--bundle",
    "--format=esm",
    "--target=es2022",
    ...flags,
  ]);
}
