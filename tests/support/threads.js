const IDLE_MS = 500;

/** The workers of `spawnWarm` that have no work, with the timers that end them. */
const idleWorkers = new Map();

function newWorker() {
  return new Worker(new URL("./thread.js", import.meta.url), {
    type: "module",
  });
}

function runOn(worker, fn, args, onDone) {
  worker.postMessage({ source: String(fn), args });
  return new Promise((resolve, reject) => {
    worker.onerror = ({ message }) => reject(new Error(message));
    worker.onmessage = ({ data }) => {
      onDone();
      if ("error" in data) reject(new Error(data.error));
      else resolve(data.result);
    };
  });
}

/**
 * Runs `fn(library, ...args)` on a new worker. Only its text travels, so it can
 * use no variable from outside. Resolves with its result.
 */
export function spawn(fn, ...args) {
  const worker = newWorker();
  const result = runOn(worker, fn, args, () => worker.terminate());
  return Object.assign(result, { worker });
}

/** The same, but it reuses workers, whose start costs more than most tests do. */
export function spawnWarm(fn, ...args) {
  const [worker = newWorker()] = idleWorkers.keys();
  clearTimeout(idleWorkers.get(worker));
  idleWorkers.delete(worker);
  const end = () => {
    idleWorkers.delete(worker);
    worker.terminate();
  };
  return runOn(
    worker,
    fn,
    args,
    () => idleWorkers.set(worker, setTimeout(end, IDLE_MS)),
  );
}

export function range(count, from = 0) {
  return Array.from({ length: count }, (_, i) => from + i);
}

/** Resolves after the promise callbacks that are due, and a turn of the loop. */
export function turn() {
  return new Promise((resolve) => setTimeout(resolve));
}

/**
 * Resolves with whether a promise is still pending after a turn. One that the
 * library holds for a turn settles in an immediate, which a timer can overtake.
 */
export function isPending(promise) {
  return Promise.race([
    promise.then(() => false, () => false),
    turn().then(() => new Promise((resolve) => setImmediate(resolve, true))),
  ]);
}
