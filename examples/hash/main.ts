// Hashes every file under some directories, on a pool of workers.
// Usage: main.ts [DIR…]. By default, it hashes this library's source.

import { availableParallelism } from "node:os";
import { relative } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { BlockingQueue } from "../../mod.ts";
import { checksumLine, filesUnder, reasonOf } from "./files.ts";
import type { Job, Result } from "./messages.ts";

const SOURCE = [
  "atomic",
  "blocking",
  "codec",
  "internal",
  "limited",
  "mod.ts",
  "mpmc",
  "pool",
  "spsc",
  "store",
  "wait",
];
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
  : SOURCE.map((name) =>
    relative(".", fileURLToPath(new URL(`../../${name}`, import.meta.url))) ||
    "."
  );
stdout.on("error", () => process.exit(1));

const jobs = new BlockingQueue<Job>({ capacity: 256 });
const results = new BlockingQueue<Result>({ capacity: 256 });
const total = { found: 0, hashed: 0, failed: 0, bytes: 0 };

function fail(path: string, message: string): void {
  stderr.write(`${CLEAR_LINE}${path}: ${message}\n`);
  total.failed++;
  process.exitCode = 1;
}

/** Resolves when the worker has ended. */
function hire(): Promise<unknown> {
  const workerData = { jobs: jobs.handle, results: results.handle };
  const worker = new Worker(new URL("./worker.ts", import.meta.url), {
    workerData,
  });
  return new Promise((resolve, reject) =>
    worker.on("exit", resolve).on("error", reject)
  );
}

async function sendJobs(): Promise<void> {
  for (const root of roots) {
    for (const path of filesUnder(root, fail)) {
      await jobs.enqueue({ index: total.found++, path });
    }
  }
  jobs.close();
}

async function printResults(): Promise<void> {
  const early = new Map<number, string>();
  let next = 0;
  for await (const result of results) {
    if ("error" in result) {
      fail(result.path, reasonOf(result.error));
      early.set(result.index, "");
    } else {
      total.hashed++;
      total.bytes += result.bytes;
      early.set(result.index, checksumLine(result.hash, result.path));
    }
    if (stderr.isTTY) stderr.write(CLEAR_LINE);
    for (; early.has(next); early.delete(next++)) {
      stdout.write(early.get(next)!);
    }
    if (stderr.isTTY) stderr.write(`${total.hashed} of ${total.found} files`);
  }
}

const start = performance.now();
const workers = Array.from({ length: availableParallelism() }, hire);
await Promise.all([
  sendJobs(),
  printResults(),
  Promise.all(workers).then(() => results.close()),
]);
stderr.write(
  `${CLEAR_LINE}Hashed ${total.hashed} file${
    total.hashed === 1 ? "" : "s"
  }, ${total.bytes} bytes, on ${workers.length} workers in ` +
    `${Math.round(performance.now() - start)} ms; ${total.failed} failed\n`,
);
