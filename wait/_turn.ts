// Being called back after a turn of the event loop, with whatever a runtime
// has. Any of its means may be missing, a test's fake, or a stub that throws.
//
// Nothing tells a real `setImmediate` from every fake, which never calls back.
// So a caller that must hear also starts a message going back and forth, for long
// enough that a real one always comes first.

import { IS_OLD_BUN, IS_WORKERD } from "../internal/_runtime.ts";

type Schedule = (callback: () => void) => unknown;

/** One message may arrive with no turn on Deno, and a few dozen on Bun. */
const FEW_HOPS = 2;
const MANY_HOPS = 200;

/** Sinon, Jest, Vitest and Bun all mark their fakes with a `clock`. */
function isFake(schedule: unknown): boolean {
  return typeof schedule === "function" && "clock" in schedule;
}

export function hasFakeTimers(): boolean {
  return isFake(globalThis.setTimeout);
}

/**
 * Browsers throttle timers, but not messages, and no test tool fakes them.
 * Returns what cancels it.
 */
function bounce(hops: number, callback: () => void): () => void {
  const { port1, port2 } = new MessageChannel();
  const cancel = (): void => (port1.close(), port2.close());
  const passOn = (port: MessagePort) => (): void =>
    --hops > 0 ? port.postMessage(0) : (cancel(), callback());
  port1.onmessage = passOn(port1);
  port2.onmessage = passOn(port2);
  port2.postMessage(0);
  return cancel;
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

/** Calls back after a turn, maybe twice, or returns false if there is no means. */
export function afterTurn(callback: () => void, mustHear: boolean): boolean {
  // In workerd, only a timer lets other requests run.
  if (IS_WORKERD) return tryWith(globalThis.setTimeout, callback);
  const { setImmediate } = globalThis as { setImmediate?: Schedule };
  let cancel: (() => void) | undefined;
  if (!tryWith(setImmediate, () => (cancel?.(), callback()))) {
    return tryWith((done) => bounce(FEW_HOPS, done), callback) ||
      tryWith(globalThis.setTimeout, callback);
  }
  if (mustHear && !IS_OLD_BUN) {
    tryWith((done) => cancel = bounce(MANY_HOPS, done), callback);
  }
  return true;
}
