// How a worker ends, and makes sure that its status says so.

import { IS_DENO, nodeModule } from "../../internal/for_workers.ts";
import { Timer } from "../../wait/for_workers.ts";
import {
  CLOSING,
  encodeCause,
  ENDED,
  exitError,
  FAILING,
  heapLimit,
  LEFT,
  LOADING,
  SERVES_ENDPOINTS,
} from "../protocol/mod.ts";
import { isCodeAfterServeRunning } from "./_after_serve.ts";
import { type Connection, notifyOwner, parentPort } from "./_parent.ts";

const HEAP_WATCH_MS = 1000;
/** How long timers and I/O may keep a worker alive once the code after `serve` has ended. */
const LINGER_MS = 1000;
const LINGER_POLL_MS = 100;

interface Process {
  on(event: string, listener: (value: never) => void): void;
  listenerCount(event: string): number;
  exit(): void;
}

/** Calls back before each way to end this thread that has no event. */
function beforeSilentExit(callback: (code?: number) => void): void {
  const { Deno: deno } = globalThis as { Deno?: object };
  for (const [host, key] of [[globalThis, "close"], [deno, "exit"]] as const) {
    const exit: unknown = host && Reflect.get(host, key);
    if (typeof exit !== "function") continue;
    Reflect.set(host!, key, (code?: number) => {
      callback(code);
      return exit(code);
    });
  }
}

/**
 * Notes this worker's end on its status, in each way that it can see it come.
 * It never guesses whether an uncaught error will be handled.
 */
export function watchForEnd({ status, port }: Connection): void {
  const process = nodeModule<Process>("process");
  let uncaught: unknown;
  const end = (cause: unknown): void => {
    if (status.has(ENDED)) return;
    if (cause !== undefined) port.post(encodeCause(cause));
    status.set(ENDED);
    notifyOwner("leaving");
  };
  const onUncaught = (error: unknown): void => {
    uncaught = error ?? "it threw nothing";
    status.set(FAILING);
    // Now, as the owner's event can come before the exit hook, or there is none.
    const mayEnd = !process?.listenerCount("uncaughtException");
    if (mayEnd) port.post(encodeCause(uncaught));
    // Only a worker that has survived the error runs another microtask.
    Promise.resolve().then(() => {
      uncaught = undefined;
      status.clear(FAILING);
      if (mayEnd) port.post("");
    });
  };
  // Only the text: with a stack, it would outrank the error that caused it.
  const onExit = (code?: number): void =>
    end(uncaught ?? exitError(code)?.message);
  process?.on("uncaughtExceptionMonitor", onUncaught);
  // Under `bun test`, only this event tells.
  globalThis.addEventListener?.("error", ({ error }) => onUncaught(error));
  process?.on("exit", onExit);
  beforeSilentExit(onExit);

  // Of an error, a web worker on Deno dies with no hook, and a browser's lives on.
  const onEvent = (error: unknown, event: Event): void => {
    if (event.defaultPrevented) return;
    onUncaught(error);
    const cause = uncaught;
    new Timer(0, () => event.defaultPrevented || end(cause));
  };
  if (!parentPort()) {
    addEventListener("error", (event) => onEvent(event.error, event));
    addEventListener("unhandledrejection", (e) => onEvent(e.reason, e));
  }

  // If the heap runs out in a promise's callback, Deno drops the task, raises
  // the limit, and tells nobody.
  const limit = IS_DENO && heapLimit();
  const watchHeap = (): void => {
    if (heapLimit() !== limit) end(new RangeError("it ran out of heap"));
    else new Timer(HEAP_WATCH_MS, watchHeap).unref();
  };
  if (limit) watchHeap();
}

/**
 * Frees the seat. The thread ends by itself, or else soon after the code after `serve`
 * has ended, and its ports and streams have, or the pool closes.
 */
export function leave({ status }: Connection): void {
  status.set(LEFT);
  notifyOwner("leaving");
  const isOpen = (): boolean => !status.has(CLOSING);
  const isNeeded = (): boolean =>
    status.has(LOADING) || isCodeAfterServeRunning() ||
    isOpen() && status.hasOpenEndpoints;
  const exitIfDone = (): void => {
    if (isNeeded()) linger();
    else (nodeModule<Process>("process")?.exit ?? close)();
  };
  const linger = (): void => {
    const timer = isNeeded()
      ? new Timer(LINGER_POLL_MS, linger)
      : new Timer(LINGER_MS, exitIfDone);
    // Without a parent port, nobody would hear that it had ended by itself. And a
    // stream that has moved does not keep its thread alive on every runtime.
    timer.persist(!parentPort() || isOpen() && status.has(SERVES_ENDPOINTS));
  };
  linger();
}
