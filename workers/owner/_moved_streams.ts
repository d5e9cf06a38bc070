// A stream that has moved out of a worker gets its chunks from that thread. If the thread
// ends first, Deno tells the stream nothing, and its reader would wait for ever. So the
// caller gets a stream that passes everything on, and fails once the worker has ended.

import { Timer } from "../../wait/for_workers.ts";
import { type Endpoint, isPort } from "../protocol/mod.ts";

/** How long a call waits for what the worker sent before it ended. */
const IN_TRANSIT_MS = 250;

export class MovedStreams {
  /** For each read or write that is pending, what sets its time limit. */
  readonly #pending = new Set<() => void>();
  #error: Error | undefined = undefined;

  /** What the caller is to get for an endpoint that has arrived. */
  guard(endpoint: Endpoint): Endpoint {
    if (isPort(endpoint)) return endpoint;
    if ("getReader" in endpoint) return this.#readable(endpoint);
    if ("getWriter" in endpoint) return this.#writable(endpoint);
    return Object.defineProperties(endpoint, {
      readable: { value: this.#readable(endpoint.readable) },
      writable: { value: this.#writable(endpoint.writable) },
    });
  }

  /** The worker has ended. */
  fail(error: Error): void {
    this.#error = error;
    for (const setLimit of this.#pending) setLimit();
  }

  #readable(stream: ReadableStream): ReadableStream {
    const reader = stream.getReader();
    const cancel = (reason: unknown): Promise<void> => reader.cancel(reason);
    return new ReadableStream({
      pull: async (controller): Promise<void> => {
        const { done, value } = await this.#unlessEnded(reader.read(), cancel);
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel,
    }, { highWaterMark: 0 });
  }

  #writable(stream: WritableStream): WritableStream {
    const writer = stream.getWriter();
    const abort = (reason: unknown): Promise<void> => writer.abort(reason);
    const send = (step: () => Promise<void>): Promise<void> => {
      if (this.#error) return Promise.reject(this.#error);
      return this.#unlessEnded(step(), abort);
    };
    return new WritableStream({
      start(controller): void {
        writer.closed.catch((error) => controller.error(error));
      },
      write: (chunk) => send(() => writer.write(chunk)),
      close: () => send(() => writer.close()),
      abort,
    });
  }

  /** `giveUp` closes the stream's port. */
  async #unlessEnded<T>(
    step: Promise<T>,
    giveUp: (reason: unknown) => Promise<void>,
  ): Promise<T> {
    let timer: Timer | undefined;
    let setLimit!: () => void;
    const limit = new Promise<never>((_, reject) => {
      setLimit = (): void => {
        timer = new Timer(IN_TRANSIT_MS, () => {
          reject(this.#error);
          giveUp(this.#error).catch(() => {});
        });
      };
    });
    if (this.#error) setLimit();
    else this.#pending.add(setLimit);
    try {
      return await Promise.race([limit, step]);
    } finally {
      timer?.clear();
      this.#pending.delete(setLimit);
    }
  }
}
