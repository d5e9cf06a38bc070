// Being called back after a turn of the event loop, with whatever a runtime
// has. Any of its means may be missing, a test's fake, or a stub that throws.
//
// No mark tells a real `setImmediate` from every fake, but a real one calls back.
// So until it has, a caller that must hear has a message go back and forth too, for
// long enough that a real one always comes first.

import { IS_OLD_BUN, IS_WORKERD } from "../internal/_runtime.ts";
import { hasFakeTimers, isFake } from "./_fake_timers.ts";
import { currentRequest } from "./workerd/_request.ts";

type Schedule = (callback: () => void) => unknown;

/** One message may arrive with no turn on Deno, and a few dozen on Bun. */
const FEW_HOPS = 2;
const MANY_HOPS = 200;

let proven: Schedule | undefined;

/**
 * Calls back once a message has gone back and forth, or `setImmediate` has called back.
 * Browsers throttle timers, but not messages, and no test tool fakes them.
 */
function bounce(callback: () => void, setImmediate?: Schedule): void {
  const { port1, port2 } = new MessageChannel();
  const lastHop = setImmediate ? MANY_HOPS : FEW_HOPS;
  let hops = 0;
  let isOver = false;

  function finish(): void {
    isOver = true;
    port1.close();
    port2.close();
    callback();
  }

  function onImmediate(): void {
    if (isOver) return;
    proven = setImmediate;
    finish();
  }

  function onMessage({ target }: MessageEvent): void {
    if (isOver) return;
    hops++;
    // Only after a hop, so that a test cannot flush a fake and make it look real.
    if (hops === 1) tryWith(setImmediate, onImmediate);
    if (hops < lastHop) (target as MessagePort).postMessage(0);
    else finish();
  }

  port1.onmessage = onMessage;
  port2.onmessage = onMessage;
  port2.postMessage(0);
}

/** Returns false if `schedule` is missing, a fake, or throws. */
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

function presentSetImmediate(): Schedule | undefined {
  return (globalThis as { setImmediate?: Schedule }).setImmediate;
}

/**
 * Calls back after a turn, unless an unmarked fake swallows that. Returns false if there
 * is no means.
 */
export function probeTurn(callback: () => void): boolean {
  return tryWith(presentSetImmediate(), callback) ||
    tryWith(bounce, callback) ||
    tryWith(globalThis.setTimeout, callback);
}

/** In workerd, only a timer lets other requests run. Its own request must last until then. */
function afterTimer(callback: () => void): boolean {
  const request = currentRequest();
  const finish = (): void => {
    callback();
    request.release();
  };
  if (request.isModuleScope || hasFakeTimers()) return false;
  // The clock moves to each timer's time. With no delay, later timers would never be due.
  setTimeout(finish, 1);
  request.hold();
  return true;
}

/** The same as `probeTurn`, for a caller that must hear. */
export function afterTurn(callback: () => void): boolean {
  if (IS_WORKERD) return afterTimer(callback);
  const setImmediate = presentSetImmediate();
  const isDoubtful = setImmediate !== proven && !IS_OLD_BUN;
  const withMessages: Schedule = (done) => bounce(done, setImmediate);
  if (isDoubtful && tryWith(withMessages, callback)) return true;
  return probeTurn(callback);
}
