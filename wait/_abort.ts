// Adding a listener takes time linear in those that a signal has, so all who
// wait on one signal share one.

import { IS_OLD_BUN } from "../internal/_runtime.ts";

interface Listeners {
  readonly all: Set<Abortable>;
  readonly onAbort: () => void;
}

export interface Abortable {
  /** Called for all who wait on a signal, before `abort` is for any. */
  beforeAbort?(): void;
  abort(reason: unknown): void;
}

const bySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Listeners>();

export function listen(signal: AbortSignal, listener: Abortable): void {
  let listeners = bySignal.get(signal);
  if (listeners === undefined) {
    const all = new Set<Abortable>();
    const onAbort = (): void => {
      prepareToAbort(signal);
      for (const each of all) each.abort(signal.reason);
    };
    signal.addEventListener("abort", onAbort);
    listeners = { all, onAbort };
    bySignal.set(signal, listeners);
  }
  listeners.all.add(listener);
}

export function prepareToAbort(signal: AbortSignal): void {
  for (const each of bySignal.get(signal)?.all ?? []) each.beforeAbort?.();
}

export function unlisten(signal: AbortSignal, listener: Abortable): void {
  const listeners = bySignal.get(signal);
  if (listeners === undefined) return;
  listeners.all.delete(listener);
  // There, removing a signal's last listener cancels the timer of `AbortSignal.timeout`.
  if (listeners.all.size > 0 || IS_OLD_BUN) return;
  signal.removeEventListener("abort", listeners.onAbort);
  bySignal.delete(signal);
}
