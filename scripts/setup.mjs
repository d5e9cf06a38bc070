// Installs the pinned tools, unless the present lock file is already installed.

import { execSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const STAMP = "node_modules/.installed-lock";
const lock = readFileSync("package-lock.json", "utf8");

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== lock) {
  // To stderr, as stdout may be the checksums of `npm start`.
  execSync("npm ci --include=dev --no-audit --no-fund", { stdio: [0, 2, 2] });
  writeFileSync(STAMP, lock);
}
