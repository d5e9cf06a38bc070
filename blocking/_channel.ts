// The members of `WaitingQueue` that take more than a line. `AsyncQueue` and `BlockingQueue`
// share them as functions: `deno doc` shows no inherited member, and `super` is slow on Bun.
// Each writes out `tryEnqueue` and `tryDequeue`, so that those calls see one kind of core.

import { checkWait } from "../internal/_check.ts";
import { showInConsole } from "../internal/_inspect.ts";
import { now } from "../internal/_runtime.ts";
import type { WaitOptions } from "../internal/types.ts";
import { attemptOrWait, look } from "../wait/_call.ts";
import { answer, isSettling, refuse } from "../wait/_yield.ts";
import { Batch } from "./_batch.ts";
import type { Core } from "./_core.ts";
import { QueueIterator } from "./_iterator.ts";
import type { LingerOptions } from "./types.ts";
import type { WaitingQueue } from "./waiting_queue.ts";

/** The way in for `select`. A static method would be a public name. */
export const CORES: WeakMap<object, Core<unknown>> =
  /* @__PURE__ */ new WeakMap();

/** Makes a new channel known to `select` and to the console. */
export function register<T>(channel: WaitingQueue<T>, core: Core<T>): void {
  CORES.set(channel, core);
  showInConsole(channel, "size", "capacity");
}

/** Lets earlier calls go before a synchronous one that takes. */
export function afterWaiters<T>(core: Core<T>): Core<T> {
  core.filled.makeWay();
  return core;
}

export function enqueue<T>(
  core: Core<T>,
  value: T,
  options: WaitOptions | undefined,
): Promise<void> {
  try {
    const item = core.pack(value);
    if (options !== undefined) checkWait(options);
    const isNext = core.drained.serveAll();
    const isBehind = isSettling();
    if (isNext && core.put(item, "may evict")) {
      return answer(undefined, isBehind);
    }
    return attemptOrWait(core.putting(item), options);
  } catch (error) {
    return refuse(error);
  }
}

export function dequeue<T>(
  core: Core<T>,
  options: WaitOptions | undefined,
): Promise<T> {
  return attemptOrWait(core.taking(core.takeOne), options) as Promise<T>;
}

export function dequeueMany<T>(
  core: Core<T>,
  max: number,
  options: LingerOptions & WaitOptions | undefined,
): Promise<T[]> {
  try {
    const { take } = new Batch(core, max, options);
    return attemptOrWait(core.taking(take), options);
  } catch (error) {
    return refuse(error);
  }
}

export function batches<T>(
  core: Core<T>,
  max: number,
  options: LingerOptions & WaitOptions | undefined,
): AsyncIterableIterator<T[]> {
  const { takeNext } = new Batch(core, max, options);
  return new QueueIterator(core, takeNext, options);
}

export async function whenCompleted<T>(
  core: Core<T>,
  options: WaitOptions | undefined,
): Promise<void> {
  const start = now();
  // In two steps, so that traffic on an open queue does not wake it.
  await look(core.closed, () => core.isClosed || undefined, options);
  const { signal, persistent, timeout = Infinity } = options ?? {};
  const left = Math.max(0, timeout - (now() - start));
  const rest = { signal, persistent, timeout: left };
  await look(core.emptied, () => core.items.isEmpty || undefined, rest);
}

export function close<T>(core: Core<T>, reason: unknown): void {
  // An enqueue may have its room, and be waiting only for the wake-up.
  if (!core.isClosed) core.drained.serve();
  core.close(reason);
}
