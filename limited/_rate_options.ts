import { checkOptions, checkSize, mustBe } from "../internal/_check.ts";

/** The options of a {@linkcode RateGate}. */
export interface RateGateOptions {
  /** The most passes in one interval: an integer from 1 to 250,000,000. */
  limit: number;
  /** The length of the sliding window, in milliseconds. */
  interval: number;
}

export function rateOf(
  structure: string,
  options: RateGateOptions,
): RateGateOptions {
  const action = `create ${structure}`;
  checkOptions(structure, options);
  const { limit, interval } = options;
  checkSize(action, "limit", limit);
  if (Number.isFinite(interval) && interval > 0) return { limit, interval };
  const expected = "a positive number of milliseconds";
  throw mustBe(action, "interval", expected, interval, RangeError);
}
