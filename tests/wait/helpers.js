import { AsyncQueue, BlockingQueue, codecs } from "../../mod.ts";
import { isSettledSoon, onClock } from "../support/clock.js";
import { range } from "../support/threads.js";

export const QUEUES = {
  AsyncQueue: (capacity) => new AsyncQueue({ capacity }),
  BlockingQueue: (capacity) =>
    new BlockingQueue({ capacity, codec: codecs.int32 }),
};

/** Repeats `call` on a fast clock until one yields. Gives that one, pending. */
export function untilYielding(call) {
  return onClock(async (tick) => {
    for (const _ of range(200)) {
      tick(5);
      const pending = call();
      if (!await isSettledSoon(pending)) return { pending };
    }
    throw new Error("No call yielded");
  });
}
