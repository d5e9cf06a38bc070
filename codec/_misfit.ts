import { show } from "../internal/_check.ts";

/**
 * Thrown for a part of a value that cannot be carried. It gathers its place on
 * the way out, so that a write which succeeds keeps no path.
 */
export class Misfit {
  readonly what: string;
  /** The way to it from the outermost value, such as `.items[3]`. */
  path = "";

  constructor(what: string) {
    this.what = what;
  }
}

/** Adds a step to the path of a misfit. Other errors pass as they are. */
export function behind(step: string, error: unknown): unknown {
  if (error instanceof Misfit) error.path = step + error.path;
  return error;
}

export function stepTo(key: string | number): string {
  if (/^\d+$/.test(`${key}`)) return `[${key}]`;
  return /^[a-z_$][\w$]{0,63}$/i.test(`${key}`) ? `.${key}` : `[${show(key)}]`;
}
