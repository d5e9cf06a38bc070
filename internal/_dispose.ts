type Kind = "dispose" | "asyncDispose";

/**
 * `Disposable` or `AsyncDisposable`, where the compiler's `lib` knows the symbol,
 * and an empty type elsewhere.
 *
 * @internal
 */
export type MaybeDisposable<Name extends string = "dispose", Result = void> = {
  [Key in SymbolConstructor[Name & keyof SymbolConstructor] & symbol]: () =>
    Result;
};

/**
 * The key that `using` looks up. Safari has no `Symbol.dispose`, and compilers
 * then use the registered symbol.
 */
export function disposeKey(kind: Kind = "dispose"): symbol {
  return Symbol[kind] ?? Symbol.for(`Symbol.${kind}`);
}

/**
 * Gives a class its dispose method. Call it from the constructor: a computed
 * key in the class itself would keep the class in every bundle.
 */
export function makeDisposable<T extends object>(
  prototype: T,
  value: (this: T) => unknown,
  kind?: Kind,
): void {
  const key = disposeKey(kind);
  if (Object.hasOwn(prototype, key)) return;
  const property = { value, writable: true, configurable: true };
  Object.defineProperty(prototype, key, property);
}
