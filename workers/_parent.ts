// A worker's dealings with its owner and its runtime, outside the queues.

import { IS_DENO, nodeModule } from "../internal/_runtime.ts";
import { Timer } from "../wait/_timer.ts";
import type { Badge } from "./_badge.ts";
import { beforeSilentExit, exitError, heapLimit } from "./_host.ts";
import { GOODBYE, HELLO, type Letter, type Setup } from "./_letters.ts";

const HELLO_MS = 10;
const SETUP_MS = 5000;
const HEAP_WATCH_MS = 1000;
/** How long timers and I/O may keep a worker alive once its module has ended. */
const LINGER_MS = 1000;
const LINGER_STEPS = 10;

interface Emitter {
  on(event: string, listener: (value: never) => void): void;
  off(event: string, listener: (value: never) => void): void;
}

interface Port extends Emitter {
  postMessage(message: unknown): void;
}

interface Process extends Emitter {
  exit(code?: number): void;
  listenerCount(event: string): number;
}

interface WorkerThreads {
  parentPort: Port | null;
  workerData?: { isPooled?: boolean };
}

function outsidePool(otherwise: string = ""): TypeError {
  return new TypeError(
    `Cannot serve: this thread was not started by a WorkerPool${otherwise}. ` +
      "Import the module of the tasks with `import type`, and give its URL to " +
      "the pool",
  );
}

export class Parent {
  readonly #threads = nodeModule<WorkerThreads>("worker_threads");
  readonly #port = this.#threads?.parentPort;
  readonly #process = nodeModule<Process>("process");
  #onMessage = (_: Letter | undefined): void => {};
  readonly #onPort = (letter: Letter): void => this.#onMessage(letter);
  readonly #onEvent = (event: Event): void =>
    this.#onMessage((event as MessageEvent).data);

  /** Waits for the setup. `onLetter` gets the letter with it, and all after. */
  async connect(onLetter: (letter: Letter) => void): Promise<Setup> {
    if (this.#port) this.#port.on("message", this.#onPort);
    else if ("WorkerGlobalScope" in globalThis) {
      addEventListener("message", this.#onEvent);
    } else throw outsidePool();
    const hello = new Timer(HELLO_MS, () => this.post(HELLO));
    let limit: Timer | undefined;
    let setup: Setup | undefined;
    await new Promise<void>((resolve) => {
      // Only a worker made from a URL knows that a busy owner will answer.
      if (!this.#threads?.workerData?.isPooled) {
        limit = new Timer(SETUP_MS, resolve);
      }
      this.#onMessage = (letter): void => {
        if (typeof letter?.sluice !== "number") return;
        if (!(setup ??= letter.setup)) return;
        onLetter(letter);
        // Deno does not report a heap that runs out inside a message's handler.
        if (letter.setup) new Timer(0, resolve);
      };
    });
    hello.clear();
    limit?.clear();
    if (setup) return setup;
    this.#disconnect();
    throw outsidePool(`, or the pool's thread was busy for ${SETUP_MS} ms`);
  }

  post(message: string): void {
    (this.#port ?? globalThis as unknown as Port).postMessage(message);
  }

  /** Notes this worker's end on its badge, in each way that it can see it come. */
  watchForEnd(badge: Badge): void {
    const end = (cause?: unknown): void => {
      badge.end(cause);
      this.post(GOODBYE);
    };
    const onUncaught = (error: unknown, event?: Event): void => {
      const isHandled = event?.defaultPrevented ||
        this.#process?.listenerCount("uncaughtException");
      if (!isHandled) end(error ?? "it threw nothing");
    };
    this.#process?.on("uncaughtExceptionMonitor", (e) => onUncaught(e));
    globalThis.addEventListener?.("error", (e) => onUncaught(e.error, e));
    if (!this.#port) {
      addEventListener("unhandledrejection", (e) => onUncaught(e.reason, e));
    }
    // Only the text: with a stack, it would outrank the error that caused it.
    const onExit = (code?: number): void => end(exitError(code)?.message);
    this.#process?.on("exit", onExit);
    beforeSilentExit(onExit);

    // If the heap runs out in a promise's callback, Deno drops the task, raises
    // the limit, and tells nobody.
    const limit = IS_DENO && heapLimit();
    const watchHeap = (): void => {
      if (heapLimit() !== limit) end(new RangeError("it ran out of heap"));
      else new Timer(HEAP_WATCH_MS, watchHeap).persist(false);
    };
    if (limit) watchHeap();
  }

  /** Lets the worker end by itself, or else ends it soon after its module. */
  leave(badge: Badge, steps: number = LINGER_STEPS): void {
    this.#disconnect();
    if (steps === 0) return this.#process ? this.#process.exit() : close();
    new Timer(
      LINGER_MS / LINGER_STEPS,
      () => this.leave(badge, badge.isLoading ? LINGER_STEPS : steps - 1),
    ).persist(!this.#port);
  }

  #disconnect(): void {
    if (this.#port) this.#port.off("message", this.#onPort);
    else removeEventListener("message", this.#onEvent);
  }
}
