/** Whether `await` would wait for `value`. */
export function isPromise<T>(
  value: T | PromiseLike<T>,
): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T>)?.then === "function";
}
