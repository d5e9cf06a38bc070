// Being called back after a turn of the event loop, with whatever a runtime
// has. Any of its means may be missing, a test's fake, or a stub that throws.
//
// No mark tells a real `setImmediate` from every fake, but a real one calls back.
// So until it has, a caller that must hear has a message go back and forth too, for
// long enough that a real one always comes first.

import { IS_OLD_BUN, IS_WORKERD } from "../internal/_runtime.ts";

type Schedule = (callback: () => void) => unknown;

/** One message may arrive with no turn on Deno, and a few dozen on Bun. */
const FEW_HOPS = 2;
const MANY_HOPS = 200;

let proven: Schedule | undefined;

/** Sinon, Jest, Vitest and Bun all mark their fakes with a `clock`. */
function isFake(schedule: unknown): boolean {
  return typeof schedule === "function" && "clock" in schedule;
}

export function hasFakeTimers(): boolean {
  return isFake(globalThis.setTimeout);
}

/** Browsers throttle timers, but not messages, and no test tool fakes them. */
function bounce(callback: () => void, setImmediate?: Schedule): void {
  const { port1, port2 } = new MessageChannel();
  let hops = 0;
  const end = (): void => (port1.close(), port2.close(), callback());
  port1.onmessage = port2.onmessage = ({ target }): void => {
    // Not sooner, when the test that holds a fake could still make it call back.
    if (hops++ === 0) {
      tryWith(setImmediate, () => hops > 0 && (proven = setImmediate, end()));
    }
    if (hops < (setImmediate ? MANY_HOPS : FEW_HOPS)) {
      return (target as MessagePort).postMessage(0);
    }
    hops = 0;
    end();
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

/** Calls back after a turn, or returns false if there is no means. */
export function afterTurn(callback: () => void, mustHear: boolean): boolean {
  // In workerd, only a timer lets other requests run.
  if (IS_WORKERD) return tryWith(globalThis.setTimeout, callback);
  const { setImmediate } = globalThis as { setImmediate?: Schedule };
  const isDoubtful = mustHear && setImmediate !== proven && !IS_OLD_BUN;
  return isDoubtful &&
      tryWith((done) => bounce(done, setImmediate), callback) ||
    tryWith(setImmediate, callback) || tryWith(bounce, callback) ||
    tryWith(globalThis.setTimeout, callback);
}
