// What `structured` keeps of an error, and how it makes one again.

import { orUndefined } from "../../internal/_or_undefined.ts";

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

const ESSENTIAL = ["stack", "cause", "errors", "error", "suppressed"];
const INHERITED = ["code", "status", "statusCode"];

/**
 * The keys to carry, in the order in which they get room: the essential ones
 * that are not enumerable, the enumerable ones, and the rest.
 */
export function keysOfError(error: object): [string[], string[], string[]] {
  const shown = Object.keys(error);
  // A DOMException gets its code from its name.
  const isDom =
    Object.prototype.toString.call(error) === "[object DOMException]";
  // Some engines keep the stack behind a getter of the prototype.
  const hidden = new Set(["stack", ...Object.getOwnPropertyNames(error)]);
  for (const key of isDom ? [] : INHERITED) if (key in error) hidden.add(key);
  for (const key of ["name", "message", ...shown]) hidden.delete(key);
  const essential = ESSENTIAL.filter((key) => hidden.has(key));
  const others = [...hidden].filter((key) => !ESSENTIAL.includes(key));
  return [essential, shown, others];
}

export function textOfError(error: object, key: string): string | undefined {
  return orUndefined(() => {
    const value: unknown = Reflect.get(error, key);
    return key === "message" ? String(value ?? "") : String(value);
  });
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
  if (name !== error.name) define(error, "name", name, "hidden");
  if (message !== "") define(error, "message", message, "hidden");
  return error;
}

/** Adds a property as the last one, past any setter that is inherited. */
export function define(
  target: object,
  key: string,
  value: unknown,
  visibility: "enumerable" | "hidden",
): void {
  const enumerable = visibility === "enumerable";
  Reflect.deleteProperty(target, key);
  const property = { value, enumerable, writable: true, configurable: true };
  Reflect.defineProperty(target, key, property);
}
