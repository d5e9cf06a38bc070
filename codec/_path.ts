import { show } from "../internal/_check.ts";

/** How code would reach a property or an element, such as `.items` or `[3]`. */
export function stepTo(key: string | number): string {
  if (/^\d+$/.test(`${key}`)) return `[${key}]`;
  return /^[a-z_$][\w$]{0,63}$/i.test(`${key}`) ? `.${key}` : `[${show(key)}]`;
}

/** Such as `lines[1].count`. */
export function pathOf(keys: readonly (string | number)[]): string {
  return keys.map(stepTo).join("").replace(/^\./, "");
}
