import { show } from "../../internal/_check.ts";
import { stepTo } from "../_path.ts";

/**
 * Thrown for a part of a value that cannot be carried. It gathers its place on
 * the way out, so that a write which succeeds keeps no path.
 */
export class Uncloneable {
  readonly what: string;
  /** What the message ends with. */
  readonly advice: string;
  /** The way to it from the outermost value, such as `.items[3]`. */
  path = "";

  constructor(what: string, advice: string = "") {
    this.what = what;
    this.advice = advice;
  }
}

/** Thrown for a value that passes a limit. */
export const TOO_DEEP: symbol = /* @__PURE__ */ Symbol();
export const TOO_LONG: symbol = /* @__PURE__ */ Symbol();

/** Puts a key before the path of an `Uncloneable`. Other errors pass as they are. */
export function behind(key: string | number, error: unknown): unknown {
  if (error instanceof Uncloneable) {
    error.path = (key === "…" ? key : stepTo(key)) + error.path;
  }
  return error;
}

/** The same for part `i` of a Set, or of a Map's keys and values in turn. */
export function behindPart(
  parts: unknown[],
  i: number,
  isMap: boolean,
  error: unknown,
): unknown {
  if (error instanceof Uncloneable) {
    const step = isMap ? stepInMap(parts, i) : `.values()[${i}]`;
    error.path = step + error.path;
  }
  return error;
}

function stepInMap(parts: unknown[], i: number): string {
  if (i % 2 === 0) return `.keys()[${i >> 1}]`;
  const key = parts[i - 1];
  return typeof key === "object"
    ? `.values()[${i >> 1}]`
    : `.get(${show(key)})`;
}
