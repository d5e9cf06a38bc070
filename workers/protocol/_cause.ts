// What a worker died of, as JSON. The runtimes' own events lose an error's class
// or its code, and do not reach an owner that blocks.

import { define, ERROR_CLASSES, newError } from "../../codec/for_workers.ts";
import { textOf } from "../../wait/for_workers.ts";

export function encodeCause(cause: unknown): string {
  try {
    const { name, message = textOf(cause), stack, code } = Object(cause);
    return JSON.stringify({ name, message, stack, code });
  } catch {
    return JSON.stringify({ message: textOf(cause) });
  }
}

export function decodeCause(json: string): Error {
  const { name = "Error", message, stack, ...rest } = JSON.parse(json);
  const kind = ERROR_CLASSES.includes(name) ? name : "Error";
  const error = newError(kind, name, message);
  define(error, "stack", stack, "hidden");
  return Object.assign(error, rest);
}
