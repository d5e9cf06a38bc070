import {
  capacityOf,
  checkCallback,
  checkDuration,
  checkSize,
  checkWaitOptions,
  makeDisposable,
  type MaybeDisposable,
  mustBe,
  showInConsole,
  type SyncWaitOptions,
} from "../internal/for_workers.ts";
import { dropAtOnce, originOf, PoolTarget } from "./owner/_begin.ts";
import { runBlocking } from "./owner/_blocking.ts";
import { mapInputs } from "./owner/_map.ts";
import { reserve } from "./owner/_reservation.ts";
import { run } from "./owner/_run.ts";
import { starterOf } from "./owner/_starter.ts";
import { stream } from "./owner/_stream.ts";
import { Supervisor } from "./owner/_supervisor.ts";
import { coreCount, mark, MAX_WORKERS } from "./protocol/mod.ts";
import type {
  AnyWorker,
  ArgumentsOf,
  CallbacksOf,
  GeneratorNameOf,
  InputOf,
  ItemOf,
  MapOptions,
  MapSettledOptions,
  MapSettledResult,
  NameOf,
  ReservedWorker,
  ResultOf,
  RunOptions,
  ServeOptions,
  StreamOptions,
  TaskFunction,
  WorkerPoolOptions,
} from "./types.ts";
import { serve } from "./worker/_serve.ts";

const IDLE_MS = 10_000;

/**
 * Runs tasks on workers whose module calls {@linkcode WorkerPool.serve}.
 *
 * - Every call settles, and a task runs at most once. A worker that dies costs
 *   only the tasks that it was running, and is replaced.
 * - A cancelled call rejects at once. If its task runs, it is told, and if it
 *   goes on for a second, its worker is replaced.
 * - Any free worker takes the next task.
 * - An idle pool does not keep the process alive, where a runtime allows that.
 * - `await using` closes it at the end of a block.
 *
 * A task is a function of its input and a {@linkcode TaskContext}. Most examples here
 * call a task `factor`, which gives the prime factors of a number.
 *
 * @example Usage
 * ```ts
 * import { WorkerPool } from "@sluice/queues";
 * import { assertEquals } from "@std/assert";
 * import type { tasks } from "../examples/server/tasks.ts";
 *
 * const url = new URL("../examples/server/tasks.ts", import.meta.url);
 * await using pool = new WorkerPool<typeof tasks>(url);
 * assertEquals(await pool.run("factor", 12), [2, 2, 3]);
 * ```
 *
 * @typeParam Tasks The type of the object that the workers serve.
 */
export class WorkerPool<Tasks = Record<string, TaskFunction>> {
  readonly #supervisor: Supervisor;
  readonly #target: PoolTarget;
  readonly #capacity: number;

  /**
   * Starts the workers.
   *
   * @param worker The URL of their module, or a function that makes a web or
   * Node `Worker`, for bundlers, permissions and limits.
   * @param options Their numbers, the capacity, `data` and `onError`.
   */
  constructor(
    worker: URL | string | (() => AnyWorker),
    options: WorkerPoolOptions = {},
  ) {
    const action = "create WorkerPool";
    const starter = starterOf(worker);
    this.#capacity = capacityOf("WorkerPool", options, 1024);
    const { workers = coreCount(), minWorkers = workers, data } = options;
    const { idleTimeout = IDLE_MS, onError } = options;
    checkSize(action, "workers", workers, MAX_WORKERS);
    if (
      !Number.isInteger(minWorkers) || minWorkers < 0 || minWorkers > workers
    ) {
      const expected = `an integer, 0 to ${workers}`;
      throw mustBe(action, "minWorkers", expected, minWorkers, RangeError);
    }
    checkDuration(action, "idleTimeout", idleTimeout);
    this.#supervisor = new Supervisor({
      starter,
      workers,
      minWorkers,
      idleTimeout,
      data,
      onError: checkCallback(action, "onError", onError) ??
        ((error) => console.error(error)),
    });
    this.#target = new PoolTarget(this.#supervisor);
    showInConsole<WorkerPool<Tasks>>(this, "workers", "size", "capacity");
    makeDisposable(
      WorkerPool.prototype,
      WorkerPool.prototype.close,
      "asyncDispose",
    );
  }

  /**
   * In a worker: runs the pool's tasks until it closes, or the worker retires.
   *
   * @example Usage
   * ```ts ignore
   * import { WorkerPool } from "@sluice/queues";
   *
   * export const tasks = { double: (n: number) => 2 * n };
   * await WorkerPool.serve(tasks);
   * console.log("The pool has closed");
   * ```
   *
   * @typeParam Data The type of the pool's `data`.
   * @param tasks Functions of an input and a `TaskContext`, by name.
   * @param options How many tasks to run at once.
   * @returns A promise that resolves when the worker takes no more tasks.
   */
  static serve<Data = unknown>(
    tasks: Record<string, TaskFunction<Data, never>> | object,
    options: ServeOptions = {},
  ): Promise<void> {
    return serve(tasks, options);
  }

  /**
   * Marks an input or a result, so that what is in `list` moves instead of being
   * copied when the value is next sent. It is detached at that call, even if the
   * task must wait. A call that is refused moves nothing.
   *
   * @example Usage
   * ```ts ignore
   * const pixels = new Uint8Array(8_000_000);
   * await pool.run("invert", WorkerPool.transfer(pixels, [pixels.buffer]));
   * ```
   *
   * @typeParam Value The type of the value.
   * @param value The value to mark.
   * @param list What to move: buffers, ports, streams, or such as an `ImageBitmap`.
   * @returns `value`.
   */
  static transfer<Value extends object>(
    value: Value,
    list: readonly object[],
  ): Value {
    mark(value, list);
    return value;
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "WorkerPool";
  }

  /** The most workers that take tasks at once: the number of its seats. */
  get workers(): number {
    return this.#supervisor.settings.workers;
  }

  /** How many tasks may wait before `tryRun` refuses one. */
  get capacity(): number {
    return this.#capacity;
  }

  /** The tasks that wait for a worker. `run` can take it past the capacity. */
  get size(): number {
    return this.#supervisor.scheduler.counts.waiting;
  }

  /** The tasks that run now, with open streams and cancelled tasks that go on. */
  get running(): number {
    let count = 0;
    for (const thread of this.#supervisor.seats.threads) {
      count += thread.running;
    }
    return count;
  }

  /** The workers that have a seat now, also those that are still starting. */
  get liveWorkers(): number {
    return this.#supervisor.seats.seated.length;
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#supervisor.isClosed;
  }

  /**
   * Runs a task on the next free worker. The input is copied at the call. The options
   * always come third, so a task without input is `run(name, undefined, options)`.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * assertEquals(await pool.run("factor", 6, { timeout: 10_000 }), [2, 3]);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param args The input; then `signal`, `timeout`, `callbacks` and `onDropped`.
   * @returns The result. It rejects with what the task threw.
   */
  run<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>> {
    return run(this.#target, "run", name, args[0], args[1]);
  }

  /**
   * Does what `run` does, unless `capacity` tasks wait: for shedding load.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * assertEquals(await pool.tryRun("factor", 6) ?? "busy", [2, 3]);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param args The input; then `signal`, `timeout`, `callbacks` and `onDropped`.
   * @returns The promise of the result, or `undefined` when the pool is full.
   */
  tryRun<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>> | undefined {
    // The count is cheaper to read than the size, and never less.
    const mayBeFull = this.#supervisor.scheduler.counts.open >= this.#capacity;
    const isFull = mayBeFull && this.size >= this.#capacity;
    if (!isFull || this.isClosed) return this.run(name, ...args);
    dropAtOnce(this.#target, originOf(this.#target, args[0], args[1]));
    return undefined;
  }

  /**
   * Blocks the thread for a task's result, also that of an asynchronous task.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * assertEquals(pool.runSync("factor", 6), [2, 3]);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param args The input; then `timeout`, `callbacks` and `onDropped`.
   * @returns The result.
   */
  runSync<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], SyncWaitOptions>
  ): ResultOf<Tasks[Name]> {
    return runBlocking(this.#target, name, args[0], args[1]);
  }

  /**
   * Runs a task for each input. A failure, or leaving the loop, cancels the
   * rest and closes `inputs`. A channel stays open, and keeps each job that has not started.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * assertEquals(await Array.fromAsync(pool.map("factor", [4, 5])), [[2, 2], [5]]);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param inputs Any synchronous or asynchronous iterable.
   * @param options `ordered`, `window`, and those of `run`. A `timeout` is for each task.
   * @returns An iterator of the results.
   */
  map<Name extends NameOf<Tasks>>(
    name: Name,
    inputs:
      | Iterable<InputOf<Tasks[Name]>>
      | AsyncIterable<InputOf<Tasks[Name]>>,
    options: MapOptions<InputOf<Tasks[Name]>, CallbacksOf<Tasks[Name]>> = {},
  ): AsyncIterableIterator<ResultOf<Tasks[Name]>> {
    return mapInputs(this.#target, "map", name, inputs, options);
  }

  /**
   * Runs a task for each input, and tells for each whether it succeeded. Only a
   * failure of `inputs`, the signal, a closed pool or one in which no worker can start
   * ends the loop early.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * const failed = [];
   * for await (const { input, status } of pool.mapSettled("factor", [4, () => 5])) {
   *   if (status === "rejected") failed.push(typeof input);
   * }
   * assertEquals(failed, ["function"]);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param inputs Any synchronous or asynchronous iterable.
   * @param options Those of `map`.
   * @returns An iterator of each input with its `value` or its `reason`.
   */
  mapSettled<Name extends NameOf<Tasks>>(
    name: Name,
    inputs:
      | Iterable<InputOf<Tasks[Name]>>
      | AsyncIterable<InputOf<Tasks[Name]>>,
    options: MapSettledOptions<InputOf<Tasks[Name]>, CallbacksOf<Tasks[Name]>> =
      {},
  ): AsyncIterableIterator<
    MapSettledResult<InputOf<Tasks[Name]>, ResultOf<Tasks[Name]>>
  > {
    return mapInputs(this.#target, "mapSettled", name, inputs, options);
  }

  /**
   * Iterates over what a generator task yields. The input is copied at the call,
   * and the task starts at the first `next`. Leaving the loop cancels it.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/database/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url, { workers: 1, data: ":memory:" });
   * await pool.run("create");
   * const lines = await Array.fromAsync(pool.stream("exportCsv"));
   * assertEquals(lines[1], "1,100\n");
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param args The input; then `window`, and the options of `run`.
   * @returns An iterator of the items. Those before a failure come first.
   */
  stream<Name extends GeneratorNameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], StreamOptions>
  ): AsyncIterableIterator<ItemOf<Tasks[Name]>> {
    return stream(this.#target, name, args[0], args[1]);
  }

  /**
   * Waits its turn among the tasks, and then holds a worker for several calls.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * using worker = await pool.reserve();
   * assertEquals(await worker.run("factor", 6), [2, 3]);
   * ```
   *
   * @param options A signal and a timeout, for the wait alone.
   * @returns The worker, which must be released.
   */
  reserve(options?: RunOptions): Promise<ReservedWorker<Tasks>> {
    return reserve(this.#target, options);
  }

  /**
   * Runs a task once on each worker that there is, ahead of the tasks that wait.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * assertEquals((await pool.broadcast("factor", 7)).length, pool.workers);
   * ```
   *
   * @typeParam Name The task's name.
   * @param name The task's name.
   * @param args The input; then `signal`, `timeout`, `callbacks` and `onDropped`.
   * @returns All results. It rejects with the first failure.
   */
  broadcast<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>[]> {
    return run(this.#target, "broadcast", name, args[0], args[1]);
  }

  /**
   * Refuses new tasks, finishes the others, lets the code after `serve` run, and
   * ends the workers.
   *
   * @example Usage
   * ```ts
   * import { WorkerPool } from "@sluice/queues";
   * import { assertEquals } from "@std/assert";
   *
   * const url = new URL("../examples/server/tasks.ts", import.meta.url);
   * await using pool = new WorkerPool(url);
   * const last = pool.run("factor", 6);
   * await pool.close({ timeout: 10_000 });
   * assertEquals(await last, [2, 3]);
   * ```
   *
   * @param options A signal or timeout that stops the workers. Their calls then
   * reject with a `WorkerDiedError`.
   * @returns A promise that resolves when the workers have ended or been stopped.
   */
  async close(options?: RunOptions): Promise<void> {
    checkWaitOptions(options);
    await this.#supervisor.close(options);
  }
}

/**
 * `Symbol.asyncDispose` closes the pool.
 *
 * @ignore Or `deno doc` would print the class twice.
 */
export interface WorkerPool<Tasks>
  extends MaybeDisposable<"asyncDispose", Promise<void>> {}
