import FakeTimers from "@sinonjs/fake-timers";
import { range } from "./threads.js";

/** Runs `work` on a clock that moves only when it calls its argument. */
export async function onClock(work) {
  const { now } = Date;
  let time = now();
  Date.now = () => time;
  try {
    return await work((ms) => time += ms);
  } finally {
    Date.now = now;
  }
}

/** Runs `work` with the clock of Sinon's fake timers. */
export async function faking(work) {
  const clock = FakeTimers.install({
    toFake: [
      "setTimeout",
      "clearTimeout",
      "setImmediate",
      "clearImmediate",
      "Date",
      "performance",
    ],
  });
  try {
    return await work(clock);
  } finally {
    clock.uninstall();
  }
}

/** Whether a promise settles without a turn of the event loop. */
export async function isSettledSoon(promise) {
  let isSettled = false;
  promise.then(() => isSettled = true, () => isSettled = true);
  for (const _ of range(10)) await null;
  return isSettled;
}
