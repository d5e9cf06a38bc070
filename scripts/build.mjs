// Builds the npm package into dist/.

import { execSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";

// Lets `using` compile whatever a user's `lib` is. JSR allows no such directive
// in the source.
const DISPOSABLE = '/// <reference lib="esnext.disposable" />\n';

rmSync("dist", { recursive: true, force: true });
execSync("tsc -p tsconfig.build.json", { stdio: [0, 2, 2] });

for (const name of readdirSync("dist", { recursive: true })) {
  if (!name.endsWith(".d.ts")) continue;
  // tsc rewrites the extensions of imports only in the JavaScript.
  const text = readFileSync(`dist/${name}`, "utf8").replace(
    /(from "\.[^"]*)\.ts"/g,
    '$1.js"',
  );
  writeFileSync(
    `dist/${name}`,
    text.includes("type MaybeDisposable") ? DISPOSABLE + text : text,
  );
}
