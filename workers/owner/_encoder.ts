// Copies a call's input, and chooses which of its parts go by port.

import { IS_BUN } from "../../internal/for_workers.ts";
import {
  Attachments,
  type Route,
  routeToOne,
  type TaskKind,
} from "../protocol/mod.ts";
import type { Scheduler } from "./_scheduler.ts";
import type { Seats } from "./_seats.ts";

/** Who may run a task, which decides what is worth posting. */
export type Audience = "any worker" | "known workers";

export class Encoder {
  readonly #scheduler: Scheduler;
  readonly #routeToKnown = routeToOne();
  readonly #routeToAny: Route;

  constructor(scheduler: Scheduler, seats: Seats) {
    const { minText, clonesPlain } = this.#routeToKnown;
    const hasOneSeat = seats.count === 1;
    // Text for any worker is posted to all. That is cheap if there is only one,
    // and on Bun, whose ports pass strings by reference.
    const isCheap = hasOneSeat || IS_BUN;
    this.#scheduler = scheduler;
    this.#routeToAny = {
      minText: isCheap ? seats.count * minText : Infinity,
      minBytes: Infinity,
      clonesPlain: hasOneSeat && clonesPlain,
      plainTries: 0,
      hasRoom: () =>
        !scheduler.hasBacklog &&
        seats.seated.every(({ port }) => port.hasRoomForText()),
    };
  }

  newAttachments(audience: Audience): Attachments {
    const isKnown = audience === "known workers";
    return new Attachments(isKnown ? this.#routeToKnown : this.#routeToAny);
  }

  /** The words are good until the next call. Nothing has moved yet. */
  encode(
    kind: TaskKind,
    name: string,
    value: unknown,
    attachments: Attachments,
  ): Int32Array {
    const label = "the task's input";
    const message = { kind, name, value, label, attachments };
    return this.#scheduler.queue.encode(message);
  }
}
