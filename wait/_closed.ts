// How a reason for closing is put into words.

import { orUndefined } from "../internal/_or_undefined.ts";
import { QueueClosedError } from "./queue_closed_error.ts";

export const MAX_LENGTH = 1023;

/** As JSON, with words for what JSON would refuse or leave empty. */
function jsonOf(reason: unknown): string {
  const seen = new Set<unknown>();
  return JSON.stringify(reason, (_, value: unknown) => {
    if (typeof value === "bigint" || value instanceof Error) return `${value}`;
    if (typeof value !== "object" || value === null) return value;
    if (seen.has(value)) return "(repeated)";
    seen.add(value);
    return value instanceof Map || value instanceof Set ? [...value] : value;
  });
}

/** A short text for any reason for closing. It never throws. */
export function textOf(reason: unknown): string {
  let text = orUndefined(() => String(reason));
  const isOpaque = text === undefined || /(^|,)\[object \w+\]/.test(text);
  if (isOpaque && typeof reason === "object") {
    const json = orUndefined(() => jsonOf(reason));
    if (json !== "{}") text = json ?? text;
  }
  text ??= "a reason that has no text";
  if (text.length <= MAX_LENGTH) return text;
  // Not between the halves of a surrogate pair.
  return `${text.slice(0, MAX_LENGTH - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** The message names the reason too, as some crash reports leave `cause` out. */
export function closedError(what: string, cause: unknown): QueueClosedError {
  if (cause === undefined) return new QueueClosedError(`Cannot ${what}`);
  return new QueueClosedError(`Cannot ${what} (${textOf(cause)})`, { cause });
}
