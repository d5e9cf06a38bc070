// For the tests of Semaphore and ResourcePool.

import { range } from "./threads.js";

/** Gives what `work` logs as errors. */
export async function logged(work) {
  const [{ error }, errors] = [console, []];
  console.error = (_, cause) => errors.push(cause);
  try {
    await work();
  } finally {
    console.error = error;
  }
  return errors;
}

/** Functions whose promises the test settles, in `pending`. */
export function manual() {
  const pending = [];
  const later = (what) => (resource) =>
    new Promise((resolve, reject) =>
      pending.push({ what, resource, resolve, reject })
    );
  return { pending, later };
}

/** Lets the promise callbacks that are due run, without a timer. */
export async function quiet() {
  for (const _ of range(30)) await null;
}
