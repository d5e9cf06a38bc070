// For the programs that make seeded mixes of calls.

/** Returns a function that gives an integer from 0 to just below its argument. */
export function seededRandom(seed) {
  return (below) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(seed / 2 ** 32 * below);
  };
}

export function check(condition, message) {
  if (!condition) throw new Error(message);
}
