// Hashes every file under some directories, on a pool of workers.
// Usage: main.ts [DIR…]. By default, it hashes this library's source.

import { relative } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { WorkerPool } from "../../mod.ts";
import { checksumLine, filesUnder, reasonOf } from "./files.ts";
import type { tasks } from "./tasks.ts";

const SOURCE =
  "atomic blocking codec internal limited mod.ts mpmc pool spsc store wait workers";
const { argv, env, stderr, stdout } = process;
const CLEAR_LINE = stderr.isTTY ? "\r\x1b[K" : "";

// `npm start` and `deno task` leave the directory in which they were called.
if (env.INIT_CWD) process.chdir(env.INIT_CWD);
const args = argv.slice(argv[2] === "--" ? 3 : 2);
if (args[0] === "--help") {
  console.log("Prints the SHA-256 of each file. Arguments: [DIR or FILE]…");
  process.exit(0);
}
const roots = args.length > 0
  ? args
  : SOURCE.split(" ").map((name) =>
    relative(".", fileURLToPath(new URL(`../../${name}`, import.meta.url))) ||
    "."
  );
stdout.on("error", () => process.exit(1));

const total = { found: 0, hashed: 0, failed: 0, bytes: 0 };

function fail(path: string, message: string): void {
  stderr.write(`${CLEAR_LINE}${path}: ${message}\n`);
  total.failed++;
  process.exitCode = 1;
}

function* paths(): Generator<string> {
  for (const root of roots) {
    for (const path of filesUnder(root, fail)) {
      total.found++;
      yield path;
    }
  }
}

const start = performance.now();
const pool = new WorkerPool<typeof tasks>(
  new URL("./tasks.ts", import.meta.url),
);
// A wide window keeps the other workers busy behind one large file.
for await (const result of pool.map("hash", paths(), { window: 1024 })) {
  if (stderr.isTTY) stderr.write(CLEAR_LINE);
  if ("error" in result) fail(result.path, reasonOf(result.error));
  else {
    total.hashed++;
    total.bytes += result.bytes;
    stdout.write(checksumLine(result.hash, result.path));
  }
  if (stderr.isTTY) stderr.write(`${total.hashed} of ${total.found} files`);
}
await pool.close();
stderr.write(
  `${CLEAR_LINE}Hashed ${total.hashed} file${
    total.hashed === 1 ? "" : "s"
  }, ${total.bytes} bytes, on ${pool.workers} workers in ` +
    `${Math.round(performance.now() - start)} ms; ${total.failed} failed\n`,
);
