// Adding a listener takes time linear in those that a signal has, so all who
// wait on one signal share one.

interface Listeners {
  readonly all: Set<Abortable>;
  readonly onAbort: () => void;
}

export interface Abortable {
  abort(reason: unknown): void;
}

const bySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Listeners>();

export function listen(signal: AbortSignal, listener: Abortable): void {
  let listeners = bySignal.get(signal);
  if (listeners === undefined) {
    const all = new Set<Abortable>();
    const onAbort = (): void => {
      for (const each of all) each.abort(signal.reason);
    };
    signal.addEventListener("abort", onAbort);
    listeners = { all, onAbort };
    bySignal.set(signal, listeners);
  }
  listeners.all.add(listener);
}

export function unlisten(signal: AbortSignal, listener: Abortable): void {
  const listeners = bySignal.get(signal);
  if (listeners === undefined) return;
  listeners.all.delete(listener);
  if (listeners.all.size > 0) return;
  signal.removeEventListener("abort", listeners.onAbort);
  bySignal.delete(signal);
}
