import { availableParallelism } from "node:os";
import { setTimeout as delay } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { BlockingQueue } from "../../mod.ts";
import { type Answer, type Job, type Setup, TAKING } from "./protocol.ts";

/** A worker is given up once it has died this often in a row with no task. */
const MAX_FALSE_STARTS = 3;

interface Call<Result> {
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Runs tasks on workers whose module calls `serve`. A task runs at most once:
 * if its worker dies, the call rejects, and a new worker takes over.
 */
export class Pool<Task, Result> {
  readonly #jobs: BlockingQueue<Job<Task>>;
  readonly #answers: BlockingQueue<Answer<Result>>;
  readonly #calls = new Map<number, Call<Result>>();
  /** Those of the living workers. */
  readonly #badges = new Set<BigInt64Array>();
  readonly #ended: Promise<unknown>;
  #lastId = 0;
  #lastQueuedId = 0;
  /** Why no more tasks are accepted. */
  #refusal: Error | undefined;

  constructor(
    url: URL,
    { workers = availableParallelism(), capacity = 1024 } = {},
  ) {
    this.#jobs = new BlockingQueue({ capacity });
    this.#answers = new BlockingQueue({ capacity });
    this.#ended = Promise.all([this.#supervise(url, workers), this.#listen()]);
  }

  /** Gives the task's result, or rejects with what it threw. */
  run(task: Task): Promise<Result> {
    if (this.#refusal) return Promise.reject(this.#refusal);
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject });
      this.#jobs.enqueue({ id, task }).then(
        () => this.#lastQueuedId = id,
        (error) => this.#settle({ id, error }),
      );
    });
  }

  /**
   * Waits until the queue has room, for a loop that does not await each `run`.
   * False once the pool accepts no more tasks.
   */
  async whenWritable(): Promise<boolean> {
    return await this.#jobs.whenWritable() && !this.#refusal;
  }

  /** Refuses new tasks, finishes the others, and waits for the workers to end. */
  async close(): Promise<void> {
    this.#refusal ??= new Error("The pool is closed");
    if (this.#calls.size === 0) this.#jobs.close();
    await this.#ended;
  }

  async #listen(): Promise<void> {
    while (await this.#answers.whenReadable()) {
      this.#collect();
      // Lets the callers send their next tasks, before the wait spins for them.
      await undefined;
    }
  }

  #collect(): void {
    for (const answer of this.#answers.drain()) this.#settle(answer);
  }

  #settle(answer: Answer<Result>): void {
    const call = this.#calls.get(answer.id);
    this.#calls.delete(answer.id);
    if ("error" in answer) call?.reject(answer.error);
    else call?.resolve(answer.result);
    if (this.#refusal && this.#calls.size === 0) this.#jobs.close();
  }

  async #supervise(url: URL, workers: number): Promise<void> {
    const [cause] = await Promise.all(
      Array.from({ length: workers }, () => this.#employ(url)),
    );
    const error = new Error("No worker could start", { cause });
    this.#refusal ??= error;
    for (const id of this.#calls.keys()) this.#settle({ id, error });
    this.#jobs.close();
    this.#answers.close();
  }

  /** Keeps one worker running. Resolves with what ended the last one. */
  async #employ(url: URL): Promise<unknown> {
    for (let falseStarts = 0;;) {
      const badge = new BigInt64Array(new SharedArrayBuffer(8));
      const [jobs, answers] = [this.#jobs.handle, this.#answers.handle];
      this.#badges.add(badge);
      const cause = await runWorker(url, { jobs, answers, badge });
      this.#badges.delete(badge);

      const shown = Atomics.load(badge, 0);
      const held = shown === TAKING ? await this.#unowned() : [Number(shown)];
      // What was answered in time is settled first, and stays so.
      this.#collect();
      const error = new Error("The task's worker died", { cause });
      for (const id of held) this.#settle({ id, error });

      falseStarts = shown === 0n ? falseStarts + 1 : 0;
      if (this.#jobs.isClosed || falseStarts === MAX_FALSE_STARTS) return cause;
    }
  }

  /** The unsettled jobs that have left the queue, and that no worker shows. */
  async #unowned(): Promise<number[]> {
    const end = this.#jobs.tryPeek()?.id ?? this.#lastQueuedId + 1;
    const ids = new Set([...this.#calls.keys()].filter((id) => id < end));
    for (const badge of this.#badges) {
      let shown;
      while ((shown = Atomics.load(badge, 0)) === TAKING) {
        if (!this.#badges.has(badge)) break;
        await delay(1);
      }
      ids.delete(Number(shown));
    }
    return [...ids];
  }
}

/** Resolves when the worker has ended, with the reason. */
function runWorker(url: URL, workerData: Setup): Promise<unknown> {
  return new Promise((resolve) => {
    let cause: unknown;
    new Worker(url, { workerData })
      .on("error", (error) => cause = error)
      .on("exit", (code) => resolve(cause ?? new Error(`Exit code ${code}`)));
  }).catch((refusal) => refusal);
}
