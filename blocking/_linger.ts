// A wait for a batch. The items stay in the queue until it takes them all at
// once, so a wait that fails loses none.

import type { Condition } from "../atomic/_condition.ts";
import { checkWait } from "../internal/_check.ts";
import { now } from "../internal/_runtime.ts";
import { timeoutError, Wait } from "../internal/_wait.ts";
import type { WaitOptions } from "../internal/types.ts";
import type { Waits } from "./_waits.ts";

export function lingerAsync<T>(
  waits: Waits<T>,
  max: number,
  linger: number,
  options: WaitOptions | undefined,
): Promise<T[]> {
  checkWait(options);
  const core = waits.queue;
  const take = waits.takingMany(max);
  if (core.filled.admits() && waits.isBatchReady(max)) {
    const items = take();
    if (items) return Promise.resolve(items);
  }
  const wait = new Wait<T[]>(options);
  const promise = core.filled.join(wait, (isUrgent) => {
    if (isUrgent || waits.isBatchReady(max)) return take();
    if (!core.isEmpty) wait.remind(linger);
    return undefined;
  }, "takes");
  wait.retry();
  return promise;
}

export function lingerSync<T>(
  waits: Waits<T>,
  filled: Condition,
  max: number,
  linger: number,
  timeout: number,
): T[] {
  const { drained } = waits.queue;
  const take = waits.takingMany(max);
  const isReady = (): true | undefined => waits.isBatchReady(max) || undefined;
  const deadline = now() + timeout;
  const blockFor = (attempt: () => boolean | undefined, ms: number): boolean =>
    (filled.isEmpty && attempt() !== undefined) ||
    filled.blockFor(attempt, Math.min(ms, deadline - now()), drained) !==
      undefined;
  // Another consumer may take the items meanwhile.
  while (blockFor(waits.readable, Infinity)) {
    blockFor(isReady, linger);
    const items = take();
    if (items) return items;
    if (now() >= deadline) break;
  }
  throw timeoutError(timeout);
}
