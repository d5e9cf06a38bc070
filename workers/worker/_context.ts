import { mustBe, show } from "../../internal/_check.ts";
import type { Claims } from "../protocol/mod.ts";
import type { TaskContext } from "../types.ts";
import { type Caller, Reply, type Requests } from "./_requests.ts";

/** What a context needs of its worker. */
export interface Host {
  readonly data: unknown;
  readonly seat: number;
  readonly number: number;
  readonly claims: Claims;
  readonly requests: Requests;
  /** By id, the contexts that have to hear of a cancellation. */
  readonly listening: Map<number, Context>;
  readonly retire: () => void;
}

/** What a task is told. Its signal and functions are made only when asked for. */
export class Context implements TaskContext, Caller {
  readonly data: unknown;
  readonly worker: number;
  readonly retire: () => void;
  readonly #host: Host;
  readonly id: number;
  #controller: AbortController | undefined = undefined;
  #isOver = false;
  /** The replies that it waits for, once it has asked for any. */
  #awaited: number | undefined = undefined;
  /** The first callback that failed while nobody awaited it. */
  #unheard: [Reply, unknown] | undefined = undefined;

  constructor(host: Host, id: number) {
    this.data = host.data;
    this.worker = host.seat;
    this.retire = host.retire;
    this.#host = host;
    this.id = id;
  }

  get isCancelled(): boolean {
    return !this.#host.claims.isHeld(this.id, this.#host.number);
  }

  get cancelReason(): unknown {
    return this.signal.reason ?? AbortSignal.abort().reason;
  }

  get signal(): AbortSignal {
    if (this.#controller === undefined) {
      this.#controller = new AbortController();
      if (!this.#isOver) this.#host.listening.set(this.id, this);
    }
    this.update();
    return this.#controller.signal;
  }

  readonly throwIfAborted = (): void => {
    if (this.#controller || this.isCancelled) this.signal.throwIfAborted();
  };

  get call(): TaskContext["call"] {
    const onFailure = (...failure: [Reply, unknown]): void => {
      this.#unheard ??= failure;
      if (this.#isOver) this.#logUnheard();
    };
    return (name: string, input?: unknown): Reply => {
      try {
        this.#checkCall(name);
        return this.#host.requests.call(this, name, input, onFailure);
      } catch (error) {
        const reply = new Reply((_, reject) => reject(error)).defuse();
        if (error !== this.#controller?.signal.reason) onFailure(reply, error);
        return reply;
      }
    };
  }

  get callSync(): TaskContext["callSync"] {
    return (name: string, input?: unknown): unknown => {
      this.#checkCall(name);
      return this.#host.requests.callSync(this, name, input);
    };
  }

  /** Tells an owner that blocks whether this task waits for it. */
  addAwaited(count: number): void {
    this.#awaited = (this.#awaited ?? 0) + count;
    if (!this.#isOver) this.#host.claims.setAwaited(this.id, this.#awaited);
  }

  /** Aborts the signal if the call has been cancelled. */
  update(): void {
    if (!this.#isOver && this.isCancelled) this.#controller?.abort();
  }

  /** Call before answering, as the task's word may then go to another. */
  end(): void {
    if (this.#controller) {
      this.update();
      this.#host.listening.delete(this.id);
    }
    this.#isOver = true;
    if (this.#unheard) this.#logUnheard();
  }

  #checkCall(name: unknown): void {
    if (typeof name !== "string") {
      throw mustBe("call", "the callback's name", "a string", name);
    }
    this.throwIfAborted();
    if (this.#isOver) {
      throw new TypeError(`Cannot call ${show(name)}: its task has ended`);
    }
    // The word may hold the count of an earlier task.
    if (this.#awaited === undefined) this.addAwaited(0);
  }

  /** An `await` takes a microtask to show. */
  async #logUnheard(): Promise<void> {
    const [reply, error] = this.#unheard!;
    this.#unheard = undefined;
    await await undefined;
    if (!reply.isAwaited) {
      console.error("A call that nobody awaits failed:", error);
    }
  }
}
