import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Worker as NodeWorker } from "node:worker_threads";
import { WorkerPool } from "../../mod.ts";
import { execute, ROOT, script } from "./project.js";
import { withDirectory } from "./scratch.js";
import { turn } from "./threads.js";

function program(name) {
  return new URL(`../workers/programs/${name}.js`, import.meta.url);
}

/** The modules that the tests' pools run. The concurrent ones overlap their tasks. */
export const TASKS = program("basic_tasks");
export const CONCURRENT_TASKS = program("concurrent_tasks");
export const STREAM_TASKS = program("stream_and_callback_tasks");
export const CONCURRENT_STREAM_TASKS = program(
  "concurrent_stream_and_callback_tasks",
);
const FEATURES = program("feature_tasks");

/** Each way to give a pool its workers. */
export const KINDS = {
  "a URL": (url) => url,
  "Node's workers": (url) => () => new NodeWorker(url),
  "web workers": (url) => () => new Worker(url, { type: "module" }),
};

export async function until(condition) {
  while (!condition()) await turn();
}

/** Calls `work` with a pool of one worker, its shared words and its errors. */
export async function withPool(worker, options, work) {
  const words = new Int32Array(new SharedArrayBuffer(64));
  const errors = [];
  const pool = new WorkerPool(worker, {
    workers: 1,
    data: { words, extra: new Map([[1, 2]]) },
    onError: (error) => errors.push(error),
    ...options,
  });
  const reached = (at, count = 1) =>
    until(() => Atomics.load(words, at) >= count);
  const release = () => (Atomics.store(words, 1, 1), Atomics.notify(words, 1));
  try {
    await work({ pool, words, errors, reached, release });
  } finally {
    release();
    await pool.close({ timeout: 0 });
  }
}

const IMPORT = `import { WorkerPool } from "${
  pathToFileURL(join(ROOT, "mod.ts"))
}";`;

/** Calls `work` with the URL of a module that has `WorkerPool`, and its folder. */
export function withModule(code, work) {
  return withDirectory(
    { "tasks.mjs": `${IMPORT}\n${code}` },
    (root) => work(pathToFileURL(join(root, "tasks.mjs")), root),
  );
}

/**
 * As `withPool`, with the tasks of `feature_tasks.js` and their `concurrency`. With
 * `onStart`, the workers are Node's, and it is given each.
 */
export function withFeatures(settings, work) {
  const { concurrency = 1, kind = "a URL", onStart, ...options } = settings;
  const code = `import { tasks } from "${FEATURES}";
    await WorkerPool.serve(tasks, { concurrency: ${concurrency} });`;
  return withModule(code, (url) => {
    const start = () => {
      const worker = new NodeWorker(url, { stdout: true });
      onStart(worker);
      return worker;
    };
    return withPool(onStart ? start : KINDS[kind](url), options, work);
  });
}

/** Calls `work` with what `console.error` is given meanwhile, a text for each call. */
export async function withLog(work) {
  const { error } = console;
  const log = [];
  console.error = (...parts) => log.push(parts.join(" "));
  try {
    return await work(log);
  } finally {
    console.error = error;
  }
}

/** Runs a main module that has `WorkerPool` and the URL `TASKS`. */
export function runMain(code, ...flags) {
  return withModule(`const TASKS = "${TASKS}";\n${code}`, (_, root) => {
    const [command, args] = script(join(root, "tasks.mjs"));
    return execute(command, args.toSpliced(-1, 0, ...flags));
  });
}

export const nameOf = (promise) => promise.catch(({ name }) => name);

export async function holdAll({ pool, reached }) {
  pool.broadcast("hold");
  await reached(0, pool.workers);
}
