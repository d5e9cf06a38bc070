// The runtime's worker, whether it is of the web's kind or Node's.

import { mustBe } from "../../internal/for_workers.ts";
import { exitError, type Invitation } from "../protocol/mod.ts";
import type { AnyWorker } from "../types.ts";
import { NOT_LOADED } from "./_starter.ts";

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
      onEnd(error ?? new Error(message || NOT_LOADED));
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
