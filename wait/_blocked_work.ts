// What a thread has to go on doing while it blocks, as it then gets no timer or event.

const steps = /* @__PURE__ */ new Set<() => void>();

/** Has each blocking wait call `step` after a sleep that nobody ended. It runs no user code. */
export function addBlockedWork(step: () => void): void {
  steps.add(step);
}

export function removeBlockedWork(step: () => void): void {
  steps.delete(step);
}

export function doBlockedWork(): void {
  for (const step of steps) step();
}
