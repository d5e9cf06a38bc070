// `pipeTo` for a channel. The runtime's pipe reads an item, and only some microtasks later
// finds that its sink has failed or its signal has aborted. That item is lost.
//
// Invariant: an item leaves the channel and goes to the writer in one step, in which
// the sink is seen to be sound and ready. The next leaves once that write has succeeded.

import { checkWaitOptions } from "../internal/_check.ts";
import { listen, unlisten } from "../wait/_abort.ts";
import { attemptOrWait } from "../wait/_call.ts";
import type { Core } from "./_core.ts";

/** The stream over the channel, which the pipe has locked. */
export interface PipeSource {
  close(): void;
  error(reason: unknown): void;
  cancel(reason: unknown): Promise<void>;
}

type Progress = "written" | "not ready" | "done";

export class Pipe<T> {
  readonly #core: Core<T>;
  readonly #source: PipeSource;
  readonly #writer: WritableStreamDefaultWriter<T>;
  readonly #options: StreamPipeOptions;
  /** Aborts with the signal, or when the sink has ended. */
  readonly #stop = new AbortController();
  #write: Promise<void> | undefined = undefined;
  /** Since the last write. In workerd, a sink can be ready and yet desire nothing. */
  #hasSaidReady = false;

  constructor(
    core: Core<T>,
    source: PipeSource,
    sink: WritableStream<T>,
    options: StreamPipeOptions,
  ) {
    checkWaitOptions(options);
    this.#core = core;
    this.#source = source;
    this.#writer = sink.getWriter();
    this.#options = { ...options };
  }

  async run(): Promise<void> {
    const { signal, preventClose } = this.#options;
    const stop = this.#stop;
    this.#writer.closed.then(
      () => stop.abort(new TypeError("Cannot pipe: the destination is closed")),
      (error) => stop.abort(error),
    );
    if (signal?.aborted) stop.abort(signal.reason);
    else if (signal) listen(signal, stop);
    try {
      await this.#copy().catch((error) => this.#fail(error));
      this.#source.close();
      if (!preventClose) await this.#writer.close();
    } finally {
      if (signal) unlisten(signal, stop);
      this.#writer.releaseLock();
    }
  }

  async #copy(): Promise<void> {
    const { signal } = this.#stop;
    const transfer = this.#core.taking(() => this.#transfer());
    // A sink that has already closed says so only in a microtask.
    await undefined;
    for (;;) {
      const progress = await attemptOrWait(transfer, { signal });
      if (progress === "done") return;
      if (progress === "not ready") await this.#whenReady();
      else await this.#write;
    }
  }

  #transfer(): Progress | undefined {
    // The size is `null` from the moment at which the sink fails.
    const size = this.#writer.desiredSize;
    const isReady = size !== null && (size > 0 || this.#hasSaidReady);
    if (!isReady && !this.#core.isCompleted) return "not ready";
    // The signal may have aborted, and be calling its other listeners first.
    if (this.#options.signal?.aborted) return undefined;
    const step = this.#core.takeNext();
    if (step === undefined) return undefined;
    if (step.done) return "done";
    this.#hasSaidReady = false;
    // Handled at once, as the loop may resume only after a turn of the event loop.
    this.#write = this.#writer.write(step.value).catch((error) =>
      this.#stop.abort(error)
    );
    return "written";
  }

  /** It also resolves when the pipe has to stop. */
  async #whenReady(): Promise<void> {
    const { signal } = this.#stop;
    const listener = { abort: (): void => {} };
    await new Promise<void>((resolve) => {
      listener.abort = resolve;
      listen(signal, listener);
      if (signal.aborted) resolve();
      this.#writer.ready.then(resolve, (error) => this.#stop.abort(error));
    });
    unlisten(signal, listener);
    this.#hasSaidReady = true;
  }

  /** Tells the end that is not at fault, or both if the signal has aborted. */
  async #fail(error: unknown): Promise<never> {
    const { signal, preventAbort, preventCancel } = this.#options;
    const isSourceAtFault = !this.#stop.signal.aborted;
    if (isSourceAtFault) this.#source.error(error);
    else if (!preventCancel) await this.#source.cancel(error);
    const mustAbort = isSourceAtFault || signal?.aborted;
    if (mustAbort && !preventAbort) await this.#writer.abort(error);
    throw error;
  }
}
