// Being called back after a turn of the event loop, with whatever a runtime
// has. Any of its means may be missing, a test's fake, or a stub that throws.

import { IS_WORKERD } from "../internal/_runtime.ts";

type Schedule = (callback: () => void) => unknown;

/** The `setImmediate` that is known to call back. */
let proven: Schedule | undefined;

/** Sinon, Jest, Vitest and Bun all mark their fakes with a `clock`. */
function isFake(schedule: unknown): boolean {
  return typeof schedule === "function" && "clock" in schedule;
}

export function hasFakeTimers(): boolean {
  return isFake(globalThis.setTimeout);
}

/** Browsers throttle timers, but not messages, and no test tool fakes them. */
function postToSelf(callback: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = (): void => {
    port1.close();
    callback();
  };
  port2.postMessage(0);
}

function tryWith(
  schedule: Schedule | undefined,
  callback: () => void,
): boolean {
  try {
    if (schedule === undefined || isFake(schedule)) return false;
    schedule(callback);
    return true;
  } catch {
    return false;
  }
}

/**
 * Calls back after a turn, or returns false if there is no means. A fake that is
 * not marked never calls back. If the caller `mustHear`, a message stands in for
 * it, so the callback may come twice.
 */
export function afterTurn(callback: () => void, mustHear: boolean): boolean {
  // In workerd, only a timer lets other requests run.
  if (IS_WORKERD) return tryWith(globalThis.setTimeout, callback);
  const { setImmediate } = globalThis as { setImmediate?: Schedule };
  const onImmediate = (): void => {
    proven = setImmediate;
    callback();
  };
  if (!tryWith(setImmediate, onImmediate)) {
    return tryWith(postToSelf, callback) ||
      tryWith(globalThis.setTimeout, callback);
  }
  // A native one needs no message, which before Bun 1.4 would starve timers.
  const isDoubtful = mustHear && setImmediate !== proven &&
    !String(setImmediate).includes("[native code]");
  if (isDoubtful) tryWith(postToSelf, callback);
  return true;
}
