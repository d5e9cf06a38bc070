// What `structured` keeps of an error, and how it makes one again.

export const ERROR_CLASSES: readonly string[] = [
  "Error",
  "TypeError",
  "RangeError",
  "SyntaxError",
  "ReferenceError",
  "EvalError",
  "URIError",
  "AggregateError",
  "SuppressedError",
  "DOMException",
];

const HIDDEN = ["cause", "errors", "error", "suppressed"];

/** The keys to carry although they are not enumerable. */
export function hiddenKeysOf(error: object): string[] {
  // Some engines keep the stack behind a getter of the prototype.
  return ["stack", ...HIDDEN.filter((key) => Object.hasOwn(error, key))].filter(
    (key) => !Object.prototype.propertyIsEnumerable.call(error, key),
  );
}

export function newError(kind: string, name: string, message: string): Error {
  const Class = Reflect.get(globalThis, kind) ?? Error;
  if (kind === "DOMException" && Class !== Error) {
    return new Class(message, name);
  }
  const error: Error = new Class([]);
  // They tell where it was rebuilt, not where it was thrown.
  for (const key of Object.getOwnPropertyNames(error)) {
    Reflect.deleteProperty(error, key);
  }
  if (name !== error.name) define(error, "name", name, false);
  if (message !== "") define(error, "message", message, false);
  return error;
}

/** Adds a property as the last one, past any setter that is inherited. */
export function define(
  target: object,
  key: string,
  value: unknown,
  enumerable: boolean,
): void {
  Reflect.deleteProperty(target, key);
  Reflect.defineProperty(target, key, {
    value,
    enumerable,
    writable: true,
    configurable: true,
  });
}
