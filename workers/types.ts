import type {
  MaybeDisposable,
  SyncWaitOptions,
} from "../internal/for_workers.ts";

/** The options of a {@linkcode WorkerPool}. */
export interface WorkerPoolOptions {
  /**
   * The most workers that take tasks. By default, the number of cores. A worker
   * that has retired may still run beside its replacement for a while.
   */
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
  /**
   * Hears of a failure that no call gets. By default, it is logged, and so is
   * whatever this function throws or rejects with.
   */
  onError?: ((error: Error) => void) | undefined;
}

/** Limits a call, from when it is made until it has its result. */
export interface RunOptions extends SyncWaitOptions {
  /** Cancels the call, which rejects with `signal.reason`. */
  signal?: AbortSignal | undefined;
}

/**
 * What each kind of call takes.
 *
 * @typeParam Input The type of the task's input.
 * @typeParam Callbacks The functions that the task calls.
 */
export interface TaskOptions<Input = unknown, Callbacks = AnyCallbacks> {
  /** Functions that the task can call through its context. They may be async. */
  callbacks?: Offered<Callbacks> | undefined;
  /**
   * Called once for each input whose result the caller does not get, when its
   * task can no longer be running: so what the input names can be reused.
   */
  onDropped?: ((input: Input) => void) | undefined;
}

/** The options of {@linkcode WorkerPool.stream}, beside the `TaskOptions`. */
export interface StreamOptions extends RunOptions {
  /** The most items that the task runs ahead of the reader: 16 by default. */
  window?: number | undefined;
}

/**
 * The options of {@linkcode WorkerPool.map}.
 *
 * @typeParam Input The type of the task's input.
 * @typeParam Callbacks The functions that the task calls.
 */
export interface MapOptions<Input = unknown, Callbacks = AnyCallbacks>
  extends TaskOptions<Input, Callbacks> {
  /** If false, results come as they are ready. */
  ordered?: boolean | undefined;
  /** Cancels the tasks, and ends the loop with `signal.reason`. */
  signal?: AbortSignal | undefined;
  /**
   * The most milliseconds for each task, from when its input is taken. As for
   * `run`, that includes the time in which it waits for a worker.
   */
  timeout?: number | undefined;
  /**
   * The most inputs taken and not yet given back: 4 a worker by default. Unless it is
   * given, an item of a channel is taken only when a worker can start it.
   */
  window?: number | undefined;
}

/**
 * The options of {@linkcode WorkerPool.mapSettled}.
 *
 * @typeParam Input The type of the task's input.
 * @typeParam Callbacks The functions that the task calls.
 */
export type MapSettledOptions<Input = unknown, Callbacks = AnyCallbacks> =
  MapOptions<Input, Callbacks>;

/**
 * What {@linkcode WorkerPool.mapSettled} gives for one input.
 *
 * @typeParam Input The type of the task's input.
 * @typeParam Result The type of the task's result.
 */
export type MapSettledResult<Input = unknown, Result = unknown> =
  | { input: Input; status: "fulfilled"; value: Result }
  | { input: Input; status: "rejected"; reason: unknown };

/** The options of {@linkcode WorkerPool.serve}. */
export interface ServeOptions {
  /** How many asynchronous tasks the worker runs at once: 1 by default. */
  concurrency?: number | undefined;
}

/**
 * The second argument of a task.
 *
 * @example A task that uses the pool's `data`, and reports its progress
 * ```ts ignore
 * // tasks.ts
 * type Context = TaskContext<{ width: number }, { progress(page: number): void }>;
 *
 * export const tasks = {
 *   render(pages: number, { data, call, throwIfAborted }: Context) {
 *     for (let page = 1; page <= pages; page++) {
 *       throwIfAborted();
 *       call("progress", page);
 *     }
 *     return `${pages} pages, ${data.width} wide`;
 *   },
 * };
 * await WorkerPool.serve(tasks);
 *
 * // main.ts
 * const url = new URL("./tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url, { data: { width: 80 } });
 * await pool.run("render", 4, { callbacks: { progress: console.log } });
 * ```
 *
 * @typeParam Data The type of the pool's `data`, which is not checked against it.
 * @typeParam Callbacks The functions that the caller passes as `callbacks`.
 */
export interface TaskContext<Data = unknown, Callbacks = AnyCallbacks> {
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
  /**
   * Calls one of the caller's `callbacks`, and gives its result or what it threw.
   * It need not be awaited: callbacks start in order, and before the result. If
   * nobody awaits it, a failure is only logged, and the task goes on.
   */
  readonly call: <Name extends keyof Callbacks & string>(
    name: Name,
    ...input: InputArgument<Callbacks[Name]>
  ) => Promise<ResultOf<Callbacks[Name]>>;
  /** The same, but it blocks the worker. */
  readonly callSync: <Name extends keyof Callbacks & string>(
    name: Name,
    ...input: InputArgument<Callbacks[Name]>
  ) => ResultOf<Callbacks[Name]>;
}

/**
 * A worker that runs only these calls, and broadcasts, until it is released. If
 * it ends, all its later calls reject with a `WorkerDiedError`.
 *
 * @typeParam Tasks The type of the object that the workers serve.
 */
export interface ReservedWorker<Tasks = Record<string, TaskFunction>>
  extends MaybeDisposable {
  /** As {@linkcode WorkerPool.run}, on this worker. */
  run<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>>;
  /** As {@linkcode WorkerPool.runSync}, on this worker. */
  runSync<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], SyncWaitOptions>
  ): ResultOf<Tasks[Name]>;
  /** As {@linkcode WorkerPool.stream}, on this worker. */
  stream<Name extends GeneratorNameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], StreamOptions>
  ): AsyncIterableIterator<ItemOf<Tasks[Name]>>;
  /** Gives the worker back once its calls have ended. `using` does so too. */
  release(): void;
}

/** A web or a Node `Worker`. @internal */
export interface AnyWorker {
  postMessage(message: unknown, moved: never[]): void;
  terminate(): unknown;
}

/** @internal */
export type TaskFunction<Data = unknown, Input = unknown> = (
  input: Input,
  context: TaskContext<Data>,
) => unknown;

/** @internal */
export type AnyCallbacks = Record<string, (input: unknown) => unknown>;

/** @internal */
export type AnyIterator<Item> =
  | IterableIterator<Item>
  | AsyncIterableIterator<Item>;

/**
 * Without declared callbacks, any functions will do.
 *
 * @internal
 */
export type Offered<Callbacks> = string extends keyof Callbacks
  ? Record<string, (input: never) => unknown>
  : {
    [Name in keyof Callbacks]: (
      input: InputOf<NonNullable<Callbacks[Name]>>,
    ) => CallbackReturn<ResultOf<NonNullable<Callbacks[Name]>>>;
  };

/** @internal */
export type CallbackReturn<Result> = [Result] extends [void] ? unknown
  : Result | PromiseLike<Result>;

/** @internal */
export type AnyCallOptions =
  | RunOptions & {
    callbacks?: object | undefined;
    onDropped?: ((input: never) => void) | undefined;
    window?: number | undefined;
  }
  | undefined;

/**
 * The names of the functions that may be generators, or may be none.
 *
 * @internal
 */
export type Names<Tasks, IsGenerator> = {
  [Name in keyof Tasks & string]: Tasks[Name] extends
    (input: never, context: never) => infer Result
    ? unknown extends Result ? Name
    : [Result] extends [never] ? Name
    : (Awaited<Result> extends AnyIterator<unknown> ? true : false) extends
      IsGenerator ? Name
    : never
    : never;
}[keyof Tasks & string];

/** @internal */
export type NameOf<Tasks> = Names<Tasks, false>;

/** @internal */
export type GeneratorNameOf<Tasks> = Names<Tasks, true>;

/** @internal */
export type ItemOf<F> = ResultOf<F> extends AnyIterator<infer Item> ? Item
  : unknown;

/** @internal */
export type CallbacksOf<F> = F extends
  (input: never, context: TaskContext<infer _, infer Callbacks>) => unknown
  ? unknown extends Callbacks ? AnyCallbacks : Callbacks
  : AnyCallbacks;

/** @internal */
export type InputOf<F> = F extends (...args: infer Args) => unknown ? Args[0]
  : never;

/** @internal */
export type ResultOf<F> = F extends (...args: never) => infer R ? Awaited<R>
  : never;

/**
 * The input may be left out if the function takes `undefined`.
 *
 * @internal
 */
export type InputArgument<F> = undefined extends InputOf<F>
  ? [input?: InputOf<F>]
  : [input: InputOf<F>];

/** @internal */
export type OptionsOf<F> = TaskOptions<InputOf<F>, CallbacksOf<F>>;

/** @internal */
export type ArgumentsOf<F, Options> = undefined extends InputOf<F>
  ? [input?: InputOf<F>, options?: Options & OptionsOf<F>]
  : [input: InputOf<F>, options?: Options & OptionsOf<F>];
