// What a runtime tells of the machine and of a thread.

import { nodeModule } from "../../internal/for_workers.ts";

/** The most MiB of this thread's heap, where the runtime tells. */
export function heapLimit(): number | undefined {
  const v8 = nodeModule<{ getHeapStatistics(): Record<string, number> }>("v8");
  return v8 && Math.ceil(v8.getHeapStatistics().heap_size_limit! / 2 ** 20);
}

export function exitError(code: number | undefined): Error | undefined {
  return code ? new Error(`it exited with code ${code}`) : undefined;
}

export function coreCount(): number {
  const os = nodeModule<{ availableParallelism(): number }>("os");
  return os?.availableParallelism() ??
    globalThis.navigator?.hardwareConcurrency ?? 1;
}

interface Locks {
  request(name: string, whileHeld: () => unknown): Promise<unknown>;
}

/** In a browser, whose ports do not tell when their thread has ended. */
export function browserLocks(): Locks | undefined {
  if (nodeModule("worker_threads")) return undefined;
  return (globalThis.navigator as { locks?: Locks } | undefined)?.locks;
}
