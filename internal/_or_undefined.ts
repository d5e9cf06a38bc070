/** What `run` returns, or `undefined` if it throws. */
export function orUndefined<R>(run: () => R): R | undefined {
  try {
    return run();
  } catch {
    return undefined;
  }
}
