// An error from a worker has only that thread's frames. These add the caller's.

function hasStack(error: unknown): error is Error {
  return error instanceof Error && typeof error.stack === "string";
}

/** Adds the frames above `callee` to the stack of an error from a worker. */
export function addCallerFrames(error: unknown, callee: object): void {
  if (!hasStack(error)) return;
  const here = { stack: "" };
  (Error as { captureStackTrace?(on: object, above: object): void })
    .captureStackTrace?.(here, callee);
  error.stack += String(here.stack).replace(/^.*/, "");
}

/**
 * An engine finds the functions that await a promise. So once the caller's promise
 * follows this one, they are on its stack, at no cost to a call that succeeds.
 */
export async function rejectWithCallerFrames(error: unknown): Promise<never> {
  // A promise takes one microtask to follow this one. The second is for a caller
  // that has only just got that promise, and has yet to await it.
  await undefined;
  await undefined;
  addCallerFrames(error, rejectWithCallerFrames);
  throw error;
}
