import { TAIL } from "../../mpmc/_tail.ts";

/**
 * Runs `work`, and calls `intruder` just before a producer's first commit, as if
 * the thread had been descheduled there.
 */
export function stallAtCommit(work, intruder) {
  const { compareExchange } = Atomics;
  const restore = () => Atomics.compareExchange = compareExchange;
  Atomics.compareExchange = (words, index, from, to) => {
    const isCommit = index === TAIL && [1, 2].includes(from - to);
    if (isCommit) restore(), intruder();
    return compareExchange(words, index, from, to);
  };
  try {
    return work();
  } finally {
    restore();
  }
}

/** Runs `work` as a thread that dies just before its commit. */
export function dieAtCommit(work) {
  const death = new Error("Died");
  try {
    stallAtCommit(work, () => {
      throw death;
    });
  } catch (error) {
    if (error === death) return;
    throw error;
  }
  throw new Error("The work ended before it could die");
}
