// An error from a worker has only that thread's frames. These add the caller's.

function hasStack(error: unknown): error is Error {
  return error instanceof Error && typeof error.stack === "string";
}

/** A place in the caller's code. The engine makes its text only when asked. */
export interface CallSite {
  readonly stack: string;
}

/** The frames above `callee`. */
export function captureCallSite(callee: object): CallSite {
  const site = { stack: "" };
  (Error as { captureStackTrace?(on: object, above: object): void })
    .captureStackTrace?.(site, callee);
  return site;
}

export function addFrames(error: unknown, site: CallSite): void {
  if (hasStack(error)) error.stack += String(site.stack).replace(/^.*/, "");
}

/**
 * An engine finds the functions that await a promise. So once the caller's promise
 * follows this one, they are on its stack, at no cost to a call that succeeds.
 */
export async function rejectWithCallerFrames(error: unknown): Promise<never> {
  // The caller's promise takes a microtask to follow this one, and that microtask is
  // queued after the first of these.
  await undefined;
  await undefined;
  addFrames(error, captureCallSite(rejectWithCallerFrames));
  throw error;
}
