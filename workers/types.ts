import type { SyncWaitOptions } from "../internal/types.ts";

/** The options of a {@linkcode WorkerPool}. */
export interface WorkerPoolOptions {
  /** The most workers. By default, the number of cores. */
  workers?: number | undefined;
  /**
   * So many start at once, and stay: `workers` by default, and it may be 0.
   * Others start when a task would have to wait.
   */
  minWorkers?: number | undefined;
  /** Milliseconds without a task until one of those others retires: 10,000. */
  idleTimeout?: number | undefined;
  /** How many tasks may wait before `tryRun` refuses one: 1,024 by default. */
  capacity?: number | undefined;
  /** Posted to each worker as it starts, so it may hold handles. */
  data?: unknown;
  /** Hears of a worker's failure that no call gets. By default, it is logged. */
  onError?: ((error: Error) => void) | undefined;
}

/** Limits a call, from when it is made until it has its result. */
export interface RunOptions extends SyncWaitOptions {
  /** Cancels the call, which rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
}

/** The options of {@linkcode WorkerPool.map}. */
export interface MapOptions {
  /** If false, results come as they are ready. */
  ordered?: boolean | undefined;
  /** Cancels the tasks, and ends the loop with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /** The most inputs taken and not yet given back: 4 a worker by default. */
  window?: number | undefined;
}

/** The options of {@linkcode WorkerPool.serve}. */
export interface ServeOptions {
  /** How many asynchronous tasks the worker runs at once: 1 by default. */
  concurrency?: number | undefined;
}

/**
 * The second argument of a task.
 *
 * @typeParam Data The type of the pool's `data`.
 */
export interface TaskContext<Data = unknown> {
  /** This worker's copy of the pool's `data`. */
  readonly data: Data;
  /** Aborts when the call is cancelled. */
  readonly signal: AbortSignal;
  /** Throws if the call is cancelled, also in a loop that never yields. */
  readonly throwIfAborted: () => void;
  /** This worker's seat, from 0 to `workers - 1`. A replacement has the same. */
  readonly worker: number;
  /**
   * Has this worker take no more tasks. Once its own have ended, `serve`
   * resolves, and it is replaced. For tasks that leak.
   */
  readonly retire: () => void;
}

/** A web or a Node `Worker`. @internal */
export interface AnyWorker {
  postMessage(message: unknown, moved: never[]): void;
  terminate(): unknown;
}

/** @internal */
export type Task<Data = unknown, Input = unknown> = (
  input: Input,
  context: TaskContext<Data>,
) => unknown;

/** @internal */
export type NameOf<Tasks> = {
  [Name in keyof Tasks & string]: Tasks[Name] extends Task<never, never> ? Name
    : never;
}[keyof Tasks & string];

/** @internal */
export type InputOf<F> = F extends (...args: infer Args) => unknown ? Args[0]
  : never;

/** @internal */
export type ResultOf<F> = F extends (...args: never) => infer R ? Awaited<R>
  : never;

/**
 * The input may be left out if the task takes `undefined`.
 *
 * @internal
 */
export type ArgumentsOf<F, Options> = undefined extends InputOf<F>
  ? [input?: InputOf<F>, options?: Options]
  : [input: InputOf<F>, options?: Options];
