// Being called back after a turn of the event loop, with whatever a runtime
// has. Any of its means may be missing, fake, or a stub that throws.

import { IS_EDGE } from "./_runtime.ts";
import { isFake } from "./_timer.ts";

/** Bun may deliver several messages in one turn. */
const MAX_MESSAGES = 32;

function viaTimer(
  name: "setImmediate" | "setTimeout",
  callback: () => void,
): boolean {
  const timers = globalThis as {
    [key in typeof name]?: (f: () => void) => void;
  };
  const schedule = timers[name];
  try {
    if (schedule === undefined || isFake(schedule)) return false;
    schedule(callback);
    return true;
  } catch {
    return false;
  }
}

/** Browsers throttle timers, but not messages, and no test tool fakes them. */
function viaMessage(callback: () => void): boolean {
  try {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = (): void => {
      port1.close();
      callback();
    };
    port2.postMessage(0);
    return true;
  } catch {
    return false;
  }
}

/** False if there is no means. An unmarked fake may never call back. */
export function afterTurn(callback: () => void): boolean {
  if (
    !IS_EDGE && (viaTimer("setImmediate", callback) || viaMessage(callback))
  ) {
    return true;
  }
  return viaTimer("setTimeout", callback);
}

/** Resolves after a turn, or at once where none can be had. It never hangs. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    let messages = IS_EDGE ? 0 : MAX_MESSAGES;
    const end = (): void => {
      messages = 0;
      resolve();
    };
    const outwaitFake = (): void => {
      if (--messages > 0) viaMessage(outwaitFake);
      else end();
    };
    if (!afterTurn(end)) end();
    else if (messages > 0) viaMessage(outwaitFake);
  });
}
