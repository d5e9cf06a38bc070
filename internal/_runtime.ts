// What differs between runtimes. Everything works without any of it.

function isAgent(pattern: RegExp): boolean {
  return pattern.test(globalThis.navigator?.userAgent ?? "");
}

/**
 * Whether this is workerd. It has one thread, its clock stands still while code
 * runs, and timers and promise callbacks belong to a request and end with it.
 */
export const IS_WORKERD: boolean = /* @__PURE__ */ isAgent(
  /^Cloudflare-Workers$/,
);
export const IS_BUN: boolean = /* @__PURE__ */ isAgent(/^Bun\//);
export const IS_DENO: boolean = /* @__PURE__ */ isAgent(/^Deno\//);

/** Before 1.4, Bun runs nothing else for as long as messages keep coming. */
export const IS_OLD_BUN: boolean = /* @__PURE__ */ isAgent(/^Bun\/1\.[0-3]\./);

/** Before 2.7.6, a notified `Atomics.waitAsync` leaves Deno's event loop idle. */
const IS_OLD_DENO = /* @__PURE__ */ isAgent(
  /^Deno\/(1|2\.[0-6]|2\.7\.[0-5])\b/,
);

/** Whether `Atomics.waitAsync` can be relied on to call back. */
export function hasWaitAsync(): boolean {
  return !IS_WORKERD && !IS_OLD_DENO && typeof Atomics.waitAsync === "function";
}

/** Milliseconds. An AudioWorklet has no `performance`. */
export function now(): number {
  return typeof performance === "undefined" ? Date.now() : performance.now();
}

/** One of Node's built-in modules, where the runtime has working ones. */
export function nodeModule<T>(name: string): T | undefined {
  const { process } = globalThis as {
    process?: { getBuiltinModule?(name: string): unknown };
  };
  return IS_WORKERD ? undefined : process?.getBuiltinModule?.(name) as T;
}

/** Whether this is Deno or Node, whose buffers come from a `malloc` that clears them. */
export function clearsReusedMemory(): boolean {
  return !IS_BUN && nodeModule("process") !== undefined;
}

/** Before 2.9.6, Deno detaches listed buffers one by one, until one fails. */
const IS_DENO_THAT_LOSES_BUFFERS = /* @__PURE__ */ isAgent(
  /^Deno\/(1|2\.[0-8]|2\.9\.[0-5])\b/,
);

/** Whether a transfer list is known to stay whole if a buffer in it cannot move. */
export function keepsRefusedTransfers(): boolean {
  const isServer = nodeModule("worker_threads") !== undefined;
  return isServer && !IS_DENO_THAT_LOSES_BUFFERS;
}

/** The values that every `AsyncLocalStorage` had at some point. */
export interface AsyncContext {
  runInAsyncScope<R>(work: () => R): R;
}

interface AsyncHooks {
  AsyncResource: new (type: string) => AsyncContext;
}

/** Kept, as looking it up costs more than a capture. */
let asyncHooks: AsyncHooks | undefined;

/** The present async context, where the runtime has such a thing. */
export function captureAsyncContext(): AsyncContext | undefined {
  asyncHooks ??= nodeModule<AsyncHooks>("async_hooks");
  return asyncHooks && new asyncHooks.AsyncResource("Sluice");
}

/** Calls `onCollected` with what was registered, where the runtime can. */
export function collectionRegistry<T>(
  onCollected: (held: T) => void,
): FinalizationRegistry<T> | undefined {
  if (typeof FinalizationRegistry === "undefined") return undefined;
  return new FinalizationRegistry(onCollected);
}

/** The methods of Node's `Buffer` that are faster than the web's text codecs. */
export interface NativeText {
  latin1Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
  ucs2Write(text: string, start: number): number;
  /** workerd's throws unless it is told the `room`. */
  utf8Write(text: string, start: number, room: number): number;
}

/** A `Buffer` over `memory`, where the runtime has one that is no polyfill. */
export function nativeTextOf(memory: ArrayBuffer): NativeText | undefined {
  const { Buffer } = globalThis as object as {
    Buffer?: { from(of: unknown): NativeText };
  };
  const buffer = Buffer?.from(memory);
  return buffer?.latin1Slice && buffer;
}
