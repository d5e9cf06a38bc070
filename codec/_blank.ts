export type Properties = Record<string, unknown>;

/**
 * Makes what `{}` makes, but with hidden classes of its own. Those of `{}` are
 * shared with the whole program, and V8 stops adding to them at some point.
 */
export type Blank = new () => Properties;

export function newBlankClass(): Blank {
  const prototype = Object.prototype;
  return Object.assign(function () {}, { prototype }) as unknown as Blank;
}
