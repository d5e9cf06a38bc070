// Deno's `terminate()` does not stop a thread that is busy or blocked. A pool's worker
// would go on taking items that nobody expects it to. So its pool tells it, and from
// then on it takes nothing from a shared structure, and its blocking waits throw.

let test: (() => boolean) | undefined;

export function setStopTest(isStopped: () => boolean): void {
  test = isStopped;
}

export function isThreadStopped(): boolean {
  return test !== undefined && test();
}

export function throwIfThreadStopped(): void {
  if (!isThreadStopped()) return;
  throw new DOMException("The pool has stopped this worker", "AbortError");
}
