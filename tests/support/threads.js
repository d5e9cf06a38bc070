/**
 * Runs `fn(library, ...args)` on a new worker. Only its text travels, so it can
 * use no variable from outside. Resolves with its result.
 */
export function spawn(fn, ...args) {
  const worker = new Worker(new URL("./thread.js", import.meta.url), {
    type: "module",
  });
  worker.postMessage({ source: String(fn), args });
  const result = new Promise((resolve, reject) => {
    worker.onerror = ({ message }) => reject(new Error(message));
    worker.onmessage = ({ data }) => {
      worker.terminate();
      if ("error" in data) reject(new Error(data.error));
      else resolve(data.result);
    };
  });
  return Object.assign(result, { worker });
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
