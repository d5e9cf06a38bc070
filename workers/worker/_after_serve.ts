// The program's code after `serve`, such as a last flush. The worker must not end before
// it. That code is the rest of the worker's module, or a handler on the promise of `serve`.

import {
  IS_DENO,
  nodeModule,
  orUndefined,
} from "../../internal/for_workers.ts";

type Handler = ((value: unknown) => unknown) | null | undefined;

let running = 0;

export function isCodeAfterServeRunning(): boolean {
  return running > 0;
}

async function whileCounted(work: () => unknown): Promise<unknown> {
  running++;
  try {
    return await work();
  } finally {
    running--;
  }
}

function counted(handler: Handler): Handler {
  if (typeof handler !== "function") return handler;
  return (value) => whileCounted(() => handler(value));
}

/** Counts the handlers on `promise`, and on the promises that follow from it. */
export function watchHandlers<T>(promise: Promise<T>): Promise<T> {
  const then = promise.then.bind(promise);
  const value = (onResult: Handler, onFailure: Handler): Promise<unknown> =>
    watchHandlers(then(counted(onResult), counted(onFailure)));
  // On the promise itself, a `then` would make V8 slow down all promises of the thread.
  const prototype = Object.create(Promise.prototype, { then: { value } });
  return Object.setPrototypeOf(promise, prototype);
}

/** The URL of this thread's first script, if that is a module. */
function moduleUrl(): string | undefined {
  const { location, importScripts } = globalThis as {
    location?: { href: string };
    importScripts?(): void;
  };
  const process = nodeModule<{ argv: string[]; mainModule?: object }>(
    "process",
  );
  // A browser's classic script would run a second time. Only there does this not throw.
  const isClassic = !process && orUndefined(() => importScripts!() ?? true);
  if (location) return isClassic ? undefined : location.href;
  const path = process?.argv[1];
  if (path === undefined || process!.mainModule) return undefined;
  if (/^\w\w+:/.test(path)) return path;
  return nodeModule<{ pathToFileURL(path: string): URL }>("url")!
    .pathToFileURL(path).href;
}

/** An import of a module that is running resolves when its top level has ended. */
export function watchModule(): void {
  const url = moduleUrl();
  if (url === undefined) return;
  // Deno does not wait for its main module, but it does for one that imports that.
  const importer = encodeURIComponent(`import ${JSON.stringify(url)}`);
  const specifier = IS_DENO ? `data:text/javascript,${importer}` : url;
  const ended = import(/* @vite-ignore */ /* webpackIgnore: true */ specifier);
  // The runtime reports the module's own failure.
  whileCounted(() => ended).catch(() => {});
}
