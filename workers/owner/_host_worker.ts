// The runtime's worker, whether it is of the web's kind or Node's.

import { IS_DENO, mustBe, nodeModule } from "../../internal/for_workers.ts";
import {
  exitError,
  heapLimit,
  type Invitation,
  loaderUrl,
} from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";

/** How a pool makes its workers. */
export interface Starter {
  /** Whether they start in the loader, and so get the invitation given here. */
  readonly hasLoader: boolean;
  start(invitation: Invitation["sluice"]): AnyWorker;
}

interface Readable {
  push(bytes: unknown): void;
  read(): unknown;
  readonly readableFlowing: boolean | null;
}

/** The members of both kinds. */
interface Members extends AnyWorker, EventTarget {
  on?(event: string, listener: (value: never) => void): void;
  ref?(): void;
  unref?(): void;
  readonly stdout?: Readable | null;
  readonly stderr?: Readable | null;
}

interface WorkerThreads {
  Worker: new (url: URL, options: object) => AnyWorker;
}

/** Checks the first argument of a pool. */
export function starterOf(worker: URL | string | (() => AnyWorker)): Starter {
  if (typeof worker === "function") {
    return { hasLoader: false, start: () => worker() };
  }
  const url = (worker as URL)?.href ?? worker;
  // A relative one would be taken as relative to this library.
  if (typeof url !== "string" || !/^[a-z][\w+.-]+:/i.test(url)) {
    const expected = 'a URL, such as new URL("./tasks.ts", import.meta.url), ' +
      "or a function that makes a Worker";
    throw mustBe("create WorkerPool", "worker", expected, worker);
  }
  const threads = nodeModule<WorkerThreads>("worker_threads");
  if (threads) {
    const start: Starter["start"] = (invitation) =>
      new threads.Worker(loaderUrl(), {
        workerData: { sluice: { ...invitation, url } },
        transferList: [invitation.port],
        // On Deno, a worker with no limit of its own takes the process with it.
        resourceLimits: IS_DENO
          ? { maxOldGenerationSizeMb: heapLimit() }
          : undefined,
      });
    return { hasLoader: true, start };
  }
  if (typeof Worker === "function") {
    return starterOf(() => new Worker(url, { type: "module" }));
  }
  throw new TypeError("Cannot create WorkerPool: this host has no threads");
}

export class HostWorker {
  readonly #worker: Members;
  readonly #terminate: () => unknown;
  /** What `terminate` returned. */
  #ended: unknown = undefined;

  /** `onEnd` may be called more than once. It gets no cause for a clean exit. */
  constructor(
    anyWorker: AnyWorker,
    onMessage: (message: unknown) => void,
    onEnd: (cause?: unknown) => void,
  ) {
    const worker = anyWorker as Members;
    if (typeof worker?.terminate !== "function") {
      const name = "the function's result";
      throw mustBe("start a worker", name, "a Worker", worker);
    }
    this.#worker = worker;
    this.#terminate = worker.terminate.bind(worker);
    // A web worker has no event for this. So `onEnd` is called from within the user's
    // call of `terminate`, and the pool's own goes round it.
    worker.terminate = (): unknown => {
      onEnd(new Error("it was terminated"));
      return this.#ended;
    };
    const onExit = (code: number): void => onEnd(exitError(code));
    if (worker.on) {
      worker.on("message", onMessage);
      worker.on("error", onEnd);
      worker.on("exit", onExit);
      return;
    }
    worker.addEventListener(
      "message",
      (event) => onMessage((event as MessageEvent).data),
    );
    worker.addEventListener("error", (event) => {
      const { error, message } = event as ErrorEvent;
      event.preventDefault();
      onEnd(error ?? new Error(message || "its module could not be loaded"));
    });
    // Only Bun has this event.
    worker.addEventListener("close", (e) => onExit((e as CloseEvent).code));
  }

  invite(sluice: Invitation["sluice"]): void {
    const moved = sluice.port ? [sluice.port as never] : [];
    this.#worker.postMessage({ sluice }, moved);
  }

  /** Passes on output as the runtime would have, but at once. */
  print(name: string, bytes: unknown): void {
    const stream = this.#worker[name as "stdout" | "stderr"];
    stream?.push(bytes);
    while (stream?.readableFlowing && stream.read() !== null) continue;
  }

  /** Whether it keeps the process alive, where a runtime lets us choose. */
  persist(isPersistent: boolean): void {
    if (isPersistent) this.#worker.ref?.();
    else this.#worker.unref?.();
  }

  terminate(): void {
    this.#ended = this.#terminate();
  }
}
