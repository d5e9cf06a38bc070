/** Sinon, Jest, Vitest and Bun all mark their fakes with a `clock`. */
export function isFake(schedule: unknown): boolean {
  return typeof schedule === "function" && "clock" in schedule;
}

export function hasFakeTimers(): boolean {
  return isFake(globalThis.setTimeout);
}
