/** Calls back for every item, also after an error, and throws the first. */
export function callEach<T>(
  items: Iterable<T>,
  callback: ((item: T) => void) | undefined,
): void {
  if (callback === undefined) return;
  const errors: unknown[] = [];
  for (const item of items) {
    try {
      callback(item);
    } catch (error) {
      if (errors.length === 0) errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}
