import type { TaskContext } from "../types.ts";

/** What a context needs of its worker. */
export interface Host {
  readonly data: unknown;
  readonly seat: number;
  /** By id, the contexts that have to hear of a cancellation. */
  readonly listening: Map<number, Context>;
  readonly retire: () => void;
  isCancelled(id: number): boolean;
}

/** What a task is told. Most never ask for the signal, which is dear to make. */
export class Context implements TaskContext {
  readonly data: unknown;
  readonly worker: number;
  readonly retire: () => void;
  readonly #host: Host;
  readonly #id: number;
  #controller: AbortController | undefined = undefined;
  #isOver = false;

  constructor(host: Host, id: number) {
    this.data = host.data;
    this.worker = host.seat;
    this.retire = host.retire;
    this.#host = host;
    this.#id = id;
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (!this.#isOver) this.#host.listening.set(this.#id, this);
    }
    this.update();
    return this.#controller.signal;
  }

  readonly throwIfAborted = (): void => {
    if (this.#controller || this.#host.isCancelled(this.#id)) {
      this.signal.throwIfAborted();
    }
  };

  /** Aborts the signal if the call has been cancelled. */
  update(): void {
    if (this.#isOver || !this.#host.isCancelled(this.#id)) return;
    this.#controller?.abort();
  }

  /** Call before answering, as the task's word may then go to another. */
  end(): void {
    if (this.#controller) {
      this.update();
      this.#host.listening.delete(this.#id);
    }
    this.#isOver = true;
  }
}
