// One worker as its owner sees it, whether it is of the web's kind or Node's.

import { mustBe } from "../internal/_check.ts";
import { IS_DENO, nodeModule } from "../internal/_runtime.ts";
import { type Badge, LOADER } from "./_badge.ts";
import { exitError, heapLimit } from "./_host.ts";
import type { Letter, Setup } from "./_letters.ts";
import type { AnyWorker } from "./types.ts";

export type Start = (badge: Badge) => AnyWorker;

/** The members of both kinds. */
interface HostWorker extends AnyWorker, EventTarget {
  on?(event: string, listener: (value: never) => void): void;
  unref?(): void;
}

interface WorkerThreads {
  Worker: new (source: string, options: object) => AnyWorker;
}

/** Checks the first argument of a pool. */
export function starterOf(worker: URL | string | (() => AnyWorker)): Start {
  if (typeof worker === "function") return () => worker();
  const url = (worker as URL)?.href ?? worker;
  // A relative one would be taken as relative to this library.
  if (typeof url !== "string" || !/^[a-z][\w+.-]+:/i.test(url)) {
    const expected = 'a URL, such as new URL("./tasks.ts", import.meta.url), ' +
      "or a function that makes a Worker";
    throw mustBe("create WorkerPool", "worker", expected, worker);
  }
  const threads = nodeModule<WorkerThreads>("worker_threads");
  if (threads) {
    return (badge) => {
      badge.setLoading();
      return new threads.Worker(LOADER, {
        eval: true,
        workerData: { url, words: badge.words, isPooled: true },
        // On Deno, a worker with no limit of its own takes the process with it.
        resourceLimits: IS_DENO
          ? { maxOldGenerationSizeMb: heapLimit() }
          : undefined,
      });
    };
  }
  if (typeof Worker === "function") {
    return () => new Worker(url, { type: "module" });
  }
  throw new TypeError("Cannot create WorkerPool: this host has no threads");
}

export class Thread {
  readonly badge: Badge;
  readonly #worker: HostWorker;
  readonly #terminate: () => unknown;
  /** What `terminate` returned. */
  #ended: unknown = undefined;

  /** `onEnd` may be called more than once. It gets no cause for a clean exit. */
  constructor(
    anyWorker: AnyWorker,
    badge: Badge,
    onMessage: (message: unknown) => void,
    onEnd: (cause?: unknown) => void,
  ) {
    const worker = anyWorker as HostWorker;
    if (typeof worker?.terminate !== "function") {
      throw mustBe(
        "start a worker",
        "the function's result",
        "a Worker",
        worker,
      );
    }
    this.badge = badge;
    this.#worker = worker;
    this.#terminate = worker.terminate.bind(worker);
    // A web worker has no event for this.
    worker.terminate = (): unknown => {
      onEnd(new Error("it was terminated"));
      return this.#ended;
    };
    const onExit = (code: number): void => onEnd(exitError(code));
    if (worker.on) {
      worker.on("message", onMessage);
      worker.on("error", onEnd);
      worker.on("exit", onExit);
    } else {
      worker.addEventListener(
        "message",
        (e) => onMessage((e as MessageEvent).data),
      );
      worker.addEventListener("error", (event) => {
        const { error, message } = event as ErrorEvent;
        event.preventDefault();
        onEnd(error ?? new Error(message || "its module could not be loaded"));
      });
      // Only Bun has this event.
      worker.addEventListener("close", (e) => onExit((e as CloseEvent).code));
    }
    worker.unref?.();
  }

  post(tasks: Int32Array[], setup?: Setup): void {
    if (tasks.length > 0) this.badge.addLetter();
    const letter: Letter = { sluice: this.badge.letters, setup, tasks };
    this.#worker.postMessage(letter);
  }

  stop(): void {
    this.badge.end();
    this.#ended = this.#terminate();
  }
}
