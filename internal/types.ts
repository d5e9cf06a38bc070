/**
 * Opens a shared structure in another thread. Send it with `postMessage` and
 * give it to the structure's `attach`. What it contains is private.
 *
 * @typeParam T The type of a queue's items, which `attach` infers.
 */
export interface Handle<T = unknown> {
  /** The name of the structure that made it. */
  readonly structure: string;
  /** Carries `T` for the type checker. It does not exist at run time. */
  readonly itemType?: T | KnownItem<T>;
}

/**
 * In a plain `Handle`, `unknown` absorbs it, so that nothing is inferred from that.
 *
 * @internal
 */
export interface KnownItem<T> {
  readonly knownItem: T;
}

/**
 * Any handle. If it has the type of its items, `T` is inferred from it.
 *
 * @internal
 */
export type HandleToAttach<T> =
  | { readonly structure: string }
  | { readonly structure: string; readonly itemType?: KnownItem<T> };

/** Limits a wait that blocks the thread. */
export interface SyncWaitOptions {
  /**
   * Milliseconds until the wait fails with a `DOMException` named
   * `TimeoutError`. By default there is no limit.
   */
  timeout?: number | undefined;
}

/** Limits an asynchronous wait. A wait that rejects has had no effect. */
export interface WaitOptions extends SyncWaitOptions {
  /** Rejects the wait with `signal.reason` when it aborts. */
  signal?: AbortSignal | undefined;
  /** If false, this wait does not keep the process alive. */
  persistent?: boolean | undefined;
}
