import {
  capacityOf,
  checkCallback,
  checkFlag,
  checkInteger,
  checkSize,
  checkWait,
  checkWaitOptions,
  MAX_CAPACITY,
  mustBe,
} from "../internal/_check.ts";
import { makeDisposable, type MaybeDisposable } from "../internal/_dispose.ts";
import { showInConsole } from "../internal/_inspect.ts";
import type { SyncWaitOptions } from "../internal/types.ts";
import { checkSyncWait, Deadline } from "../wait/_sync.ts";
import { timeoutError } from "../wait/_timer.ts";
import type { Settle } from "../wait/_wait.ts";
import { refuse } from "../wait/_yield.ts";
import type { Call } from "./_calls.ts";
import { Crew, PATROL_MS } from "./_crew.ts";
import { coreCount } from "./_host.ts";
import { mapInputs } from "./_map.ts";
import { serve } from "./_serve.ts";
import { starterOf } from "./_thread.ts";
import type {
  AnyWorker,
  ArgumentsOf,
  InputOf,
  MapOptions,
  NameOf,
  ResultOf,
  RunOptions,
  ServeOptions,
  Task,
  WorkerPoolOptions,
} from "./types.ts";

const MAX_WORKERS = 1024;

/**
 * Runs tasks on workers whose module calls {@linkcode WorkerPool.serve}.
 *
 * - Every call settles, and a task runs at most once. A worker that dies costs
 *   only the tasks that it was running, and is replaced.
 * - A cancelled call rejects at once. If its task runs, it is told, and a second
 *   later its worker is stopped.
 * - Any free worker takes the next task.
 * - An idle pool does not keep the process alive, where a runtime allows that.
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
export class WorkerPool<Tasks = Record<string, Task>> {
  readonly #crew: Crew;
  readonly #capacity: number;

  /**
   * Starts the workers.
   *
   * @param worker The URL of their module, or a function that makes a web or
   * Node `Worker`, for bundlers, permissions and limits.
   * @param options Their number, the capacity, `data` and `onError`.
   */
  constructor(
    worker: URL | string | (() => AnyWorker),
    options: WorkerPoolOptions = {},
  ) {
    const action = "create WorkerPool";
    const start = starterOf(worker);
    this.#capacity = capacityOf("WorkerPool", options, 1024);
    const { workers = coreCount(), data, onError } = options;
    this.#crew = new Crew(
      start,
      checkSize(action, "workers", workers, MAX_WORKERS),
      data,
      checkCallback(action, "onError", onError) ??
        ((error) => console.error(error)),
    );
    showInConsole<WorkerPool<Tasks>>(this, "workers", "size", "capacity");
    makeDisposable(
      WorkerPool.prototype,
      WorkerPool.prototype.close,
      "asyncDispose",
    );
  }

  /**
   * In a worker: runs the pool's tasks until it closes.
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
   * @returns A promise that resolves when the pool closes.
   */
  static serve<Data = unknown>(
    tasks: Record<string, Task<Data, never>> | object,
    options: ServeOptions = {},
  ): Promise<void> {
    return serve(tasks, options);
  }

  /** The name of the class, which also keeps frameworks from proxying it. */
  get [Symbol.toStringTag](): string {
    return "WorkerPool";
  }

  /** The number of workers that it keeps. */
  get workers(): number {
    return this.#crew.size;
  }

  /** How many tasks may wait before `tryRun` refuses one. */
  get capacity(): number {
    return this.#capacity;
  }

  /** The tasks that wait for a worker. `run` can take it past the capacity. */
  get size(): number {
    return this.#crew.calls.countWaiting();
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#crew.calls.isClosed;
  }

  /**
   * Runs a task on the next free worker. The input is copied at the call.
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
   * @param args The input; then a signal and a timeout.
   * @returns The result. It rejects with what the task threw.
   */
  run<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>> {
    return this.#run(name, args[0], args[1], undefined);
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
   * @param args The input; then a signal and a timeout.
   * @returns The promise of the result, or `undefined` when the pool is full.
   */
  tryRun<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>> | undefined {
    const mayBeFull = this.#crew.calls.count >= this.#capacity &&
      !this.isClosed;
    if (mayBeFull && this.size >= this.#capacity) return undefined;
    return this.run(name, ...args);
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
   * @param args The input; then a timeout.
   * @returns The result.
   */
  runSync<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], SyncWaitOptions>
  ): ResultOf<Tasks[Name]> {
    const timeout = checkSyncWait("runSync", "run", args[1]);
    const { calls } = this.#crew;
    let outcome: { value: unknown; isError: boolean } | undefined;
    const call = this.#add(
      name,
      args[0],
      undefined,
      undefined,
      (value) => outcome ??= { value, isError: false },
      (value) => outcome ??= { value, isError: true },
    );
    const deadline = timeout === Infinity ? undefined : new Deadline(timeout);
    const attempt = (): typeof outcome => (calls.collect(), outcome);
    while (outcome === undefined) {
      const nap = Math.min(deadline?.left() ?? Infinity, PATROL_MS);
      if (calls.answers.filled.blockFor(attempt, nap)) break;
      deadline?.spend(nap);
      if (nap <= 0) call.abort(timeoutError(timeout));
      this.#crew.inspect(true);
    }
    if (outcome!.isError) throw outcome!.value;
    return outcome!.value as ResultOf<Tasks[Name]>;
  }

  /**
   * Runs a task for each input. A failure, or leaving the loop, cancels the
   * rest and closes `inputs`.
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
   * @param options `ordered`, `window` and a signal.
   * @returns An iterator of the results.
   */
  map<Name extends NameOf<Tasks>>(
    name: Name,
    inputs:
      | Iterable<InputOf<Tasks[Name]>>
      | AsyncIterable<InputOf<Tasks[Name]>>,
    options: MapOptions = {},
  ): AsyncIterableIterator<ResultOf<Tasks[Name]>> {
    checkWaitOptions(options);
    const { ordered = true, signal, window = 4 * this.workers } = options;
    checkFlag("map", "ordered", ordered);
    checkInteger("map", "window", window, 1, MAX_CAPACITY);
    const open = Object(inputs)[Symbol.asyncIterator] ??
      Object(inputs)[Symbol.iterator];
    if (typeof open !== "function") {
      throw mustBe("map", "inputs", "an iterable", inputs);
    }
    return mapInputs({
      run: (input, signal) => this.#run(name, input, { signal }, undefined),
      open: () => open.call(inputs),
      isPoolClosed: () => this.isClosed,
      ordered,
      window,
      signal,
    }) as AsyncIterableIterator<ResultOf<Tasks[Name]>>;
  }

  /**
   * Runs a task once on each worker, ahead of the tasks that wait.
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
   * @param args The input; then a signal and a timeout.
   * @returns All results. It rejects with the first failure.
   */
  broadcast<Name extends NameOf<Tasks>>(
    name: Name,
    ...args: ArgumentsOf<Tasks[Name], RunOptions>
  ): Promise<ResultOf<Tasks[Name]>[]> {
    return Promise.all(Array.from(
      { length: this.workers },
      (_, seat) =>
        this.#run<ResultOf<Tasks[Name]>>(name, args[0], args[1], seat),
    ));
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
    await this.#crew.close(options);
  }

  #run<R>(
    name: string,
    input: unknown,
    options: RunOptions | undefined,
    seat: number | undefined,
  ): Promise<R> {
    let resolve!: Settle;
    let reject!: Settle;
    const promise = new Promise<R>((onResult, onFailure) => {
      resolve = onResult as Settle;
      reject = onFailure;
    });
    try {
      this.#add(name, input, options, seat, resolve, reject);
    } catch (error) {
      return refuse(error);
    }
    return promise;
  }

  #add(
    name: string,
    input: unknown,
    options: RunOptions | undefined,
    seat: number | undefined,
    resolve: Settle,
    reject: Settle,
  ): Call {
    if (typeof name !== "string") {
      throw mustBe("run", "the task's name", "a string", name);
    }
    checkWait(options);
    const call = this.#crew.calls.add(
      name,
      input,
      options,
      seat,
      resolve,
      reject,
    );
    this.#crew.attend(seat);
    return call;
  }
}

/** `Symbol.asyncDispose` closes the pool. */
export interface WorkerPool<Tasks>
  extends MaybeDisposable<"asyncDispose", Promise<void>> {}
