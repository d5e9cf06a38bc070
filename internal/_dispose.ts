/**
 * The key that `using` looks up. Safari has no `Symbol.dispose`, and compilers
 * then use the registered symbol.
 */
export function disposeKey(): symbol {
  return Symbol.dispose ?? Symbol.for("Symbol.dispose");
}

/**
 * Gives a class its dispose method. Call it from the constructor: a computed
 * key in the class itself would keep the class in every bundle.
 */
export function makeDisposable<T extends object>(
  prototype: T,
  dispose: (this: T) => void,
): void {
  const key = disposeKey();
  if (Object.hasOwn(prototype, key)) return;
  Object.defineProperty(prototype, key, {
    value: dispose,
    writable: true,
    configurable: true,
  });
}
