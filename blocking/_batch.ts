// A wait for a batch. The items stay in the queue until it takes them all at
// once, so a wait that fails loses none.

import { checkDuration, checkInteger } from "../internal/_check.ts";
import type { Attempt } from "../wait/_line.ts";
import type { Core, Step } from "./_core.ts";
import type { LingerOptions } from "./types.ts";

export class Batch<T> {
  readonly linger: number;
  readonly #core: Core<T>;
  readonly #max: number;

  constructor(core: Core<T>, max: number, options: LingerOptions | undefined) {
    checkInteger("dequeue", "max", max, 1, Infinity);
    checkDuration("wait", "linger", options?.linger);
    this.linger = options?.linger ?? 0;
    this.#core = core;
    this.#max = max;
  }

  state(): "empty" | "filling" | "ready" {
    const core = this.#core;
    if (core.isClosed) return "ready";
    if (!core.isReadable()) return "empty";
    // The size is read after `mayFillUp`, which asks to hear of rivals.
    const size = core.mayFillUp() ? core.items.size : Infinity;
    if (size >= this.#max) return "ready";
    return size > 0 ? "filling" : "empty";
  }

  readonly take: Attempt<T[]> = (urgency, waiter) =>
    this.#tryTake(urgency, waiter) ?? this.#core.failIfCompleted();

  readonly takeNext: Attempt<Step<T[]>> = (urgency, waiter) => {
    const value = this.#tryTake(urgency, waiter);
    return value ? { done: false, value } : this.#core.endIfCompleted();
  };

  readonly #tryTake: Attempt<T[]> = (urgency, waiter) => {
    const state = this.linger === 0 || urgency === "urgent"
      ? "ready"
      : this.state();
    if (state === "filling") {
      waiter?.setReminder(this.linger);
      return undefined;
    }
    waiter?.clearReminder();
    if (state === "empty" || !this.#core.isReadable()) return undefined;
    const batch = this.#core.takeWith((items) => items.drain(this.#max));
    return batch.length > 0 ? batch : undefined;
  };
}
