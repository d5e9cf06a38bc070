// A loop that awaits promises which are already resolved never lets timers or
// I/O run. So every few milliseconds, results wait for a turn of the event loop.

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

/** Resolves with `result`: at once, or after a turn when one is due. */
export function paced<R>(result: R): Promise<R> {
  if (turn === undefined) {
    // Read on every call, as the caller's work on any one item may be long.
    const used = Date.now() - sliceStart;
    if ((used >= 0 && used < SLICE_MS) || IS_EDGE) {
      return Promise.resolve(result);
    }
    turn = new Promise((resolve) =>
      nextTask(() => {
        turn = undefined;
        sliceStart = Date.now();
        resolve();
      })
    );
  }
  return turn.then(() => result);
}
