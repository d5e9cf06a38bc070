// A loop that awaits promises which are already resolved never lets timers or
// I/O run. So every few milliseconds, results wait for a turn of the event
// loop.

import { IS_EDGE } from "./_runtime.ts";

const SLICE_MS = 4;

let sliceStart = 0;
let turn: Promise<void> | undefined;

function nextTask(callback: () => void): void {
  const { setImmediate } = globalThis as {
    setImmediate?: (callback: () => void) => void;
  };
  if (setImmediate) return setImmediate(callback);
  // Browsers throttle timers, but not messages.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = (): void => {
    port1.close();
    callback();
  };
  port2.postMessage(0);
}

/** Reads the clock on every call, as the work on any one item may be long. */
export function isTurnDue(): boolean {
  if (turn !== undefined) return true;
  const used = Date.now() - sliceStart;
  return (used < 0 || used >= SLICE_MS) && !IS_EDGE;
}

/** Resolves after a turn of the event loop, in the order of the calls. */
export function nextTurn(): Promise<void> {
  return turn ??= new Promise((resolve) =>
    nextTask(() => {
      turn = undefined;
      sliceStart = Date.now();
      resolve();
    })
  );
}

export function afterTurn<R>(result: R): Promise<R> {
  return nextTurn().then(() => result);
}
