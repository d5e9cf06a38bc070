// Builds the npm package into dist/.

import { execSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { writeBundles } from "./bundles.mjs";

// Lets `using` compile whatever a user's `lib` is. JSR allows no such directive
// in the source.
const DISPOSABLE = '/// <reference lib="esnext.disposable" />\n';

function writeDeclarations() {
  execSync("tsc -p tsconfig.build.json", { stdio: [0, 2, 2] });
  for (const name of readdirSync("dist", { recursive: true })) {
    if (!name.endsWith(".d.ts")) continue;
    // tsc leaves the extensions of imports as they are in the source.
    const text = readFileSync(`dist/${name}`, "utf8").replace(
      /(from "\.[^"]*)\.ts"/g,
      '$1.js"',
    );
    writeFileSync(
      `dist/${name}`,
      text.includes("type MaybeDisposable") ? DISPOSABLE + text : text,
    );
  }
}

rmSync("dist", { recursive: true, force: true });
writeDeclarations();
await writeBundles(JSON.parse(readFileSync("deno.json", "utf8")).exports);
