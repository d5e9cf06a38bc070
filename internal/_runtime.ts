/**
 * Whether this is workerd. It has one thread, its clock stands still while code
 * runs, and timers and promise callbacks belong to a request and end with it.
 */
export const IS_EDGE: boolean =
  /* @__PURE__ */ (() =>
    globalThis.navigator?.userAgent === "Cloudflare-Workers")();

/** Milliseconds. An AudioWorklet has no `performance`. */
export function now(): number {
  return typeof performance === "undefined" ? Date.now() : performance.now();
}
